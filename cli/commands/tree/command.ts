import { findStatusSocket } from '../../../client/status-socket.ts';
import { TREE_VERSION, type Tree } from '../../../daemon/monitor/tree/tree.ts';
import { UserError } from '../../../text/user-error.ts';
import { defineCommand } from '../../command.ts';
import { printLines } from '../../output/terminal.ts';
import { STATUS_SOCKET_FLAG } from '../../parsing/flags.ts';
import { readRoute } from '../../status-client.ts';
import { treeLines } from './text.ts';

export const command = defineCommand({
  flags: (parser) =>
    parser
      .option('status_socket', STATUS_SOCKET_FLAG)
      .option('json', { type: 'boolean', describe: 'Print JSON' })
      .example('$0 tree', 'Which hop is bad? The daemon on this host asks every clock in its domain')
      .example("$0 tree --json | jq '.clocks[] | select(.firstBad)'", 'The first bad hops, for a script'),

  async run(args) {
    const socketPath = args.status_socket ?? findStatusSocket();
    const tree = (await readRoute({ socketPath }, '/tree')) as Tree | null;
    if (tree?.version !== TREE_VERSION) {
      throw new UserError(`The answer from ${socketPath} is not a kptpd tree of version ${TREE_VERSION}.`);
    }
    printLines(args.json ? [JSON.stringify(tree, null, 2)] : treeLines(tree));
    return 0;
  },
});
