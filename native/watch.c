// Calls JavaScript from Node's event loop when a socket has something to read.
#include "addon.h"

#include <errno.h>
#include <stdlib.h>
#include <uv.h>

typedef struct {
  uv_poll_t poll;  // First, so that a pointer to it is a pointer to the watcher.
  napi_env env;
  napi_ref callback;
} watcher;

static void on_ready(uv_poll_t *poll, int status, int events) {
  (void)events;
  // After an error libuv has stopped the handle. The callback's next read clears the socket's error.
  if (status < 0) uv_poll_start(poll, UV_READABLE, on_ready);

  watcher *self = (watcher *)poll;
  napi_env env = self->env;
  napi_handle_scope scope;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return;

  napi_value callback, receiver, exception;
  napi_get_reference_value(env, self->callback, &callback);
  napi_get_global(env, &receiver);
  if (napi_make_callback(env, NULL, receiver, callback, 0, NULL, NULL) == napi_pending_exception) {
    napi_get_and_clear_last_exception(env, &exception);
    napi_fatal_exception(env, exception);
  }
  napi_close_handle_scope(env, scope);
}

static void on_closed(uv_handle_t *poll) { free(poll); }

static napi_value watch(napi_env env, napi_callback_info info) {
  int32_t fd;
  napi_value callback, handle;
  if (!read_arguments(env, info, "if", &fd, &callback)) return NULL;

  uv_loop_t *loop;
  napi_get_uv_event_loop(env, &loop);
  watcher *self = calloc(1, sizeof *self);
  if (!self) return throw_errno(env, "calloc");
  int result = uv_poll_init(loop, &self->poll, fd);
  if (result < 0) {
    free(self);
    errno = -result;
    return throw_errno(env, "epoll_ctl");
  }

  self->env = env;
  napi_create_reference(env, callback, 1, &self->callback);
  napi_create_object(env, &handle);
  napi_wrap(env, handle, self, NULL, NULL, NULL);
  uv_poll_start(&self->poll, UV_READABLE, on_ready);
  return handle;
}

static napi_value unwatch(napi_env env, napi_callback_info info) {
  napi_value handle;
  if (!read_arguments(env, info, "o", &handle)) return NULL;

  watcher *self;
  if (napi_remove_wrap(env, handle, (void **)&self) != napi_ok) return NULL;
  napi_delete_reference(env, self->callback);
  uv_close((uv_handle_t *)&self->poll, on_closed);
  return NULL;
}

void export_watch(napi_env env, napi_value exports) {
  set_function(env, exports, "watch", watch);
  set_function(env, exports, "unwatch", unwatch);
}
