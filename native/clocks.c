// Reading and adjusting the kernel's clocks.
#include "addon.h"

#include <sys/timex.h>
#include <time.h>

// Each field of struct timex that crosses to JavaScript, with its name there.
#define TIMEX_FIELDS(FIELD)          \
  FIELD("modes", modes)              \
  FIELD("offset", offset)            \
  FIELD("freq", freq)                \
  FIELD("maxerror", maxerror)        \
  FIELD("esterror", esterror)        \
  FIELD("status", status)            \
  FIELD("constant", constant)        \
  FIELD("precision", precision)      \
  FIELD("tolerance", tolerance)      \
  FIELD("timeSeconds", time.tv_sec)  \
  FIELD("timeFraction", time.tv_usec) \
  FIELD("tick", tick)                \
  FIELD("tai", tai)

static napi_value call_adjtimex(napi_env env, napi_callback_info info) {
  napi_value request, result;
  if (!read_arguments(env, info, "o", &request)) return NULL;

  struct timex timex = {0};
  int64_t value;
#define READ_FIELD(name, field)                             \
  if (!get_number(env, request, name, &value)) return NULL; \
  timex.field = value;
  TIMEX_FIELDS(READ_FIELD)

  int state = adjtimex(&timex);
  if (state < 0) return throw_errno(env, "adjtimex");

  napi_create_object(env, &result);
#define WRITE_FIELD(name, field) set_number(env, result, name, timex.field);
  TIMEX_FIELDS(WRITE_FIELD)
  set_number(env, result, "state", state);
  return result;
}

static napi_value call_clock_gettime(napi_env env, napi_callback_info info) {
  int32_t clock;
  if (!read_arguments(env, info, "i", &clock)) return NULL;

  struct timespec now;
  if (clock_gettime(clock, &now) < 0) return throw_errno(env, "clock_gettime");

  napi_value result = NULL;
  napi_create_bigint_int64(env, now.tv_sec * NS_PER_SECOND + now.tv_nsec, &result);
  return result;
}

void export_clocks(napi_env env, napi_value exports, napi_value constants) {
  set_function(env, exports, "adjtimex", call_adjtimex);
  set_function(env, exports, "clockGettime", call_clock_gettime);
  set_number(env, constants, "SIZEOF_TIMEVAL", sizeof(struct timeval));
}
