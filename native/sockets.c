// Making and configuring sockets. Structures cross as the bytes that the kernel reads.
#include "addon.h"

#include <linux/filter.h>
#include <net/if.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

static napi_value call_socket(napi_env env, napi_callback_info info) {
  int32_t family, protocol;
  if (!read_arguments(env, info, "ii", &family, &protocol)) return NULL;
  int fd = socket(family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol);
  return fd < 0 ? throw_errno(env, "socket") : make_number(env, fd);
}

static napi_value call_bind(napi_env env, napi_callback_info info) {
  int32_t fd;
  byte_span address;
  if (!read_arguments(env, info, "ib", &fd, &address)) return NULL;
  return bind(fd, (struct sockaddr *)address.data, address.length) < 0 ? throw_errno(env, "bind") : NULL;
}

static napi_value call_setsockopt(napi_env env, napi_callback_info info) {
  int32_t fd, level, option;
  byte_span value;
  if (!read_arguments(env, info, "iiib", &fd, &level, &option, &value)) return NULL;
  return setsockopt(fd, level, option, value.data, value.length) < 0 ? throw_errno(env, "setsockopt") : NULL;
}

static napi_value call_getsockopt(napi_env env, napi_callback_info info) {
  int32_t fd, level, option;
  byte_span value;
  if (!read_arguments(env, info, "iiib", &fd, &level, &option, &value)) return NULL;
  socklen_t length = value.length;
  return getsockopt(fd, level, option, value.data, &length) < 0 ? throw_errno(env, "getsockopt") : NULL;
}

// A setsockopt of its own, because its argument holds a pointer.
static napi_value attach_filter(napi_env env, napi_callback_info info) {
  int32_t fd;
  byte_span code;
  if (!read_arguments(env, info, "ib", &fd, &code)) return NULL;
  if (code.length > BPF_MAXINSNS * sizeof(struct sock_filter)) return throw_range(env, "the filter is too long");

  struct sock_fprog program = {.len = code.length / sizeof(struct sock_filter), .filter = code.data};
  int result = setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program);
  return result < 0 ? throw_errno(env, "setsockopt") : NULL;
}

static napi_value query_interface(napi_env env, napi_callback_info info) {
  int32_t fd, request;
  byte_span name;
  if (!read_arguments(env, info, "iib", &fd, &request, &name)) return NULL;
  if (name.length >= IFNAMSIZ) return throw_range(env, "the interface name is too long");

  struct ifreq query = {0};
  if (name.length > 0) memcpy(query.ifr_name, name.data, name.length);
  if (ioctl(fd, request, &query) < 0) return throw_errno(env, "ioctl");

  napi_value answer = NULL;
  napi_create_buffer_copy(env, sizeof query.ifr_ifru, &query.ifr_ifru, NULL, &answer);
  return answer;
}

void export_sockets(napi_env env, napi_value exports, napi_value constants) {
  set_function(env, exports, "socket", call_socket);
  set_function(env, exports, "bind", call_bind);
  set_function(env, exports, "setsockopt", call_setsockopt);
  set_function(env, exports, "getsockopt", call_getsockopt);
  set_function(env, exports, "attachFilter", attach_filter);
  set_function(env, exports, "queryInterface", query_interface);

  // These differ between processor architectures.
#define EXPORT_CONSTANT(name) set_number(env, constants, #name, name)
  EXPORT_CONSTANT(SOL_SOCKET);
  EXPORT_CONSTANT(SO_BINDTODEVICE);
  EXPORT_CONSTANT(SO_MEMINFO);
  EXPORT_CONSTANT(SO_PRIORITY);
  EXPORT_CONSTANT(SO_RCVBUF);
  EXPORT_CONSTANT(SO_RCVBUFFORCE);
  EXPORT_CONSTANT(SO_REUSEADDR);
  EXPORT_CONSTANT(SO_SNDBUF);
  EXPORT_CONSTANT(SO_SNDBUFFORCE);
  EXPORT_CONSTANT(SO_TIMESTAMPING);
}
