import { loadAddon } from '../sockets/addon.ts';
import { Batch } from '../sockets/batch.ts';
import { int32, uint16, zeros } from '../sockets/c-types.ts';
import { Socket } from '../sockets/socket.ts';
import { AF_NETLINK } from './netlink.ts';

const RTMGRP_LINK = 0x1;
const RTMGRP_IPV4_IFADDR = 0x10;
const RTMGRP_IPV6_IFADDR = 0x100;

const unread = new Batch(8);

/** Calls back when any interface or address may have changed. Undefined without the addon or netlink. */
export function watchLinks(onChange: () => void): Pick<Socket, 'close'> | undefined {
  const addon = loadAddon();
  let socket: Socket | undefined;
  try {
    socket = addon && new Socket(addon, AF_NETLINK);
    const groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR;
    socket?.bind(Buffer.concat([uint16(AF_NETLINK), zeros(6), int32(groups)]));
    socket?.watch(() => {
      socket?.receive(unread);
      onChange();
    });
    return socket;
  } catch {
    socket?.close();
    return undefined;
  }
}
