// Sending and receiving datagrams in batches, through a buffer of slots that JavaScript owns.
#include "addon.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <stdalign.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
// It needs struct timespec.
#include <linux/errqueue.h>

#define MAX_BATCH 64

typedef struct {
  int64_t timestamp_ns;  // The kernel's software timestamp, or 0.
  uint32_t length;       // Of the datagram, which is more than the payload holds if it was cut short.
  uint16_t address_length;
  uint16_t timestamp_type;  // On the error queue: where the timestamp was taken, as an SCM_TSTAMP_ value.
  uint8_t address[110];
  uint16_t vlan_id;  // Of a frame on a packet socket with PACKET_AUXDATA, or 0.
  uint8_t payload[1920];
} slot;

// Room for the timestamps, and for the extended error that comes with them on the error queue.
typedef struct {
  alignas(struct cmsghdr) uint8_t bytes[192];
} control_space;

static bool holds_slots(byte_span buffer, int32_t first, int32_t count) {
  return first >= 0 && count >= 0 && count <= MAX_BATCH && (uintptr_t)buffer.data % alignof(slot) == 0 &&
         (size_t)first + (size_t)count <= buffer.length / sizeof(slot);
}

// Copies the start of a control message into `value`, which stays as it is if there is none.
static void read_control(struct msghdr *message, int level, int type, void *value, size_t size) {
  for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control; control = CMSG_NXTHDR(message, control)) {
    if (control->cmsg_level != level || control->cmsg_type != type || control->cmsg_len < CMSG_LEN(size)) continue;
    memcpy(value, CMSG_DATA(control), size);
    return;
  }
}

static int64_t software_timestamp_ns(struct msghdr *message) {
  struct timespec timestamp = {0};
  read_control(message, SOL_SOCKET, SO_TIMESTAMPING, &timestamp, sizeof timestamp);
  return timestamp.tv_sec * NS_PER_SECOND + timestamp.tv_nsec;
}

static uint16_t timestamp_type(struct msghdr *message) {
  struct sock_extended_err error = {0};
  read_control(message, SOL_IP, IP_RECVERR, &error, sizeof error);
  read_control(message, SOL_IPV6, IPV6_RECVERR, &error, sizeof error);
  read_control(message, SOL_PACKET, PACKET_TX_TIMESTAMP, &error, sizeof error);
  return error.ee_info;
}

static uint16_t vlan_id(struct msghdr *message) {
  struct tpacket_auxdata details = {0};
  read_control(message, SOL_PACKET, PACKET_AUXDATA, &details, sizeof details);
  return details.tp_vlan_tci & 0x0fff;
}

static napi_value call_recvmmsg(napi_env env, napi_callback_info info) {
  int32_t fd, count, flags;
  byte_span buffer;
  if (!read_arguments(env, info, "ibii", &fd, &buffer, &count, &flags)) return NULL;
  if (!holds_slots(buffer, 0, count)) return throw_range(env, "the buffer does not hold these slots");

  slot *slots = buffer.data;
  struct mmsghdr messages[MAX_BATCH];
  struct iovec vectors[MAX_BATCH];
  control_space controls[MAX_BATCH];
  for (int i = 0; i < count; i++) {
    vectors[i] = (struct iovec){slots[i].payload, sizeof slots[i].payload};
    messages[i].msg_hdr = (struct msghdr){
        .msg_name = slots[i].address,
        .msg_namelen = sizeof slots[i].address,
        .msg_iov = &vectors[i],
        .msg_iovlen = 1,
        .msg_control = controls[i].bytes,
        .msg_controllen = sizeof controls[i].bytes,
    };
  }

  int received = recvmmsg(fd, messages, count, flags | MSG_DONTWAIT | MSG_TRUNC, NULL);
  if (received < 0) return make_number(env, -errno);
  for (int i = 0; i < received; i++) {
    slots[i].timestamp_ns = software_timestamp_ns(&messages[i].msg_hdr);
    slots[i].timestamp_type = flags & MSG_ERRQUEUE ? timestamp_type(&messages[i].msg_hdr) : 0;
    slots[i].vlan_id = vlan_id(&messages[i].msg_hdr);
    slots[i].length = messages[i].msg_len;
    slots[i].address_length = messages[i].msg_hdr.msg_namelen;
  }
  return make_number(env, received);
}

static napi_value call_sendmmsg(napi_env env, napi_callback_info info) {
  int32_t fd, first, count;
  byte_span buffer;
  if (!read_arguments(env, info, "ibii", &fd, &buffer, &first, &count)) return NULL;
  if (!holds_slots(buffer, first, count)) return throw_range(env, "the buffer does not hold these slots");

  struct mmsghdr messages[MAX_BATCH];
  struct iovec vectors[MAX_BATCH];
  for (int i = 0; i < count; i++) {
    slot *next = (slot *)buffer.data + first + i;
    if (next->length > sizeof next->payload || next->address_length > sizeof next->address) {
      return throw_range(env, "a slot states more bytes than it holds");
    }
    vectors[i] = (struct iovec){next->payload, next->length};
    messages[i].msg_hdr = (struct msghdr){
        .msg_name = next->address,
        .msg_namelen = next->address_length,
        .msg_iov = &vectors[i],
        .msg_iovlen = 1,
    };
  }

  int sent = sendmmsg(fd, messages, count, MSG_DONTWAIT | MSG_NOSIGNAL);
  return make_number(env, sent < 0 ? -errno : sent);
}

void export_messages(napi_env env, napi_value exports, napi_value constants) {
  set_function(env, exports, "recvmmsg", call_recvmmsg);
  set_function(env, exports, "sendmmsg", call_sendmmsg);
  set_number(env, constants, "MSG_ERRQUEUE", MSG_ERRQUEUE);
}
