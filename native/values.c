// Conversions between JavaScript values and C.
#include "addon.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <uv.h>

#define MAX_ARGUMENTS 4

static bool has_type(napi_env env, napi_value value, napi_valuetype wanted) {
  napi_valuetype type;
  return napi_typeof(env, value, &type) == napi_ok && type == wanted;
}

static bool read_argument(napi_env env, napi_value value, char type, void *target) {
  if (type == 'i') return napi_get_value_int32(env, value, target) == napi_ok;
  if (type == 'b') {
    byte_span *span = target;
    bool is_buffer = false;
    napi_is_buffer(env, value, &is_buffer);
    return is_buffer && napi_get_buffer_info(env, value, &span->data, &span->length) == napi_ok;
  }
  *(napi_value *)target = value;
  return has_type(env, value, type == 'f' ? napi_function : napi_object);
}

bool read_arguments(napi_env env, napi_callback_info info, const char *types, ...) {
  napi_value values[MAX_ARGUMENTS];
  size_t count = MAX_ARGUMENTS;
  bool valid = napi_get_cb_info(env, info, &count, values, NULL, NULL) == napi_ok;

  va_list targets;
  va_start(targets, types);
  for (size_t i = 0; valid && types[i]; i++) valid = read_argument(env, values[i], types[i], va_arg(targets, void *));
  va_end(targets);

  if (!valid) napi_throw_type_error(env, NULL, "an argument is missing or has the wrong type");
  return valid;
}

static napi_value make_string(napi_env env, const char *text) {
  napi_value value = NULL;
  napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &value);
  return value;
}

napi_value throw_errno(napi_env env, const char *syscall) {
  int number = errno;
  char code[32], message[160];
  uv_err_name_r(-number, code, sizeof code);
  snprintf(message, sizeof message, "%s: %s (%s)", syscall, strerror(number), code);

  napi_value error;
  if (napi_create_error(env, make_string(env, code), make_string(env, message), &error) != napi_ok) return NULL;
  napi_set_named_property(env, error, "syscall", make_string(env, syscall));
  napi_throw(env, error);
  return NULL;
}

napi_value throw_range(napi_env env, const char *message) {
  napi_throw_range_error(env, NULL, message);
  return NULL;
}

napi_value make_number(napi_env env, int64_t value) {
  napi_value number = NULL;
  napi_create_int64(env, value, &number);
  return number;
}

void set_number(napi_env env, napi_value object, const char *name, int64_t value) {
  napi_set_named_property(env, object, name, make_number(env, value));
}

bool get_number(napi_env env, napi_value object, const char *name, int64_t *value) {
  napi_value property;
  if (napi_get_named_property(env, object, name, &property) != napi_ok) return false;
  *value = 0;
  if (has_type(env, property, napi_undefined)) return true;

  double number;
  if (napi_get_value_double(env, property, &number) == napi_ok && isfinite(number)) {
    return napi_get_value_int64(env, property, value) == napi_ok;
  }
  char message[80];
  snprintf(message, sizeof message, "%s must be a finite number", name);
  napi_throw_type_error(env, NULL, message);
  return false;
}

void set_function(napi_env env, napi_value object, const char *name, napi_callback function) {
  napi_value value;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, function, NULL, &value);
  napi_set_named_property(env, object, name, value);
}
