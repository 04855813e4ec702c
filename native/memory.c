// Tuning the C library's allocator.
#include "addon.h"

#include <malloc.h>

static napi_value limit_malloc(napi_env env, napi_callback_info info) {
  int32_t bytes;
  if (!read_arguments(env, info, "i", &bytes)) return NULL;
#ifdef M_TRIM_THRESHOLD
  mallopt(M_TRIM_THRESHOLD, bytes);
  mallopt(M_MMAP_THRESHOLD, bytes);
  mallopt(M_ARENA_MAX, 1);
#endif
  return NULL;
}

static napi_value trim_malloc(napi_env env, napi_callback_info info) {
  int32_t spare_bytes;
  if (!read_arguments(env, info, "i", &spare_bytes)) return NULL;
#ifdef M_TRIM_THRESHOLD
  malloc_trim(spare_bytes);
#endif
  return NULL;
}

void export_memory(napi_env env, napi_value exports) {
  set_function(env, exports, "limitMalloc", limit_malloc);
  set_function(env, exports, "trimMalloc", trim_malloc);
}
