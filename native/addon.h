// System calls that Node does not offer. No policy lives here; transport/sockets/addon.ts describes each function.
#pragma once

#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define NS_PER_SECOND INT64_C(1000000000)

typedef struct {
  void *data;
  size_t length;
} byte_span;

// Reads the call's arguments into the pointers that follow, one for each letter of `types`:
// i int32_t, b byte_span (a Buffer), o and f napi_value (an object, a function). Throws and is false on a mismatch.
bool read_arguments(napi_env env, napi_callback_info info, const char *types, ...);

// Throws errno as Node's own system errors look, with `code` and `syscall`. Returns NULL for the caller to return.
napi_value throw_errno(napi_env env, const char *syscall);
napi_value throw_range(napi_env env, const char *message);

napi_value make_number(napi_env env, int64_t value);
void set_number(napi_env env, napi_value object, const char *name, int64_t value);
// An absent property reads as 0. Throws and is false if the property is not a finite number.
bool get_number(napi_env env, napi_value object, const char *name, int64_t *value);
void set_function(napi_env env, napi_value object, const char *name, napi_callback function);

void export_clocks(napi_env env, napi_value exports, napi_value constants);
void export_memory(napi_env env, napi_value exports);
void export_shared_memory(napi_env env, napi_value exports);
void export_sockets(napi_env env, napi_value exports, napi_value constants);
void export_messages(napi_env env, napi_value exports, napi_value constants);
void export_watch(napi_env env, napi_value exports);
