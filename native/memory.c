// Tuning the C library's allocator.
#include "addon.h"

#include <malloc.h>

static napi_value set_trim_threshold(napi_env env, napi_callback_info info) {
  int32_t bytes;
  if (!read_arguments(env, info, "i", &bytes)) return NULL;
#ifdef M_TRIM_THRESHOLD
  mallopt(M_TRIM_THRESHOLD, bytes);
  mallopt(M_MMAP_THRESHOLD, bytes);
#endif
  return NULL;
}

void export_memory(napi_env env, napi_value exports) {
  set_function(env, exports, "setTrimThreshold", set_trim_threshold);
}
