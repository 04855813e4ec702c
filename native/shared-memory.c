// System V shared memory that another process has made.
#include "addon.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/shm.h>

// Returns the segment's id. Throws and is negative if there is none that this process may read.
static int find_segment(napi_env env, int32_t key, struct shmid_ds *state) {
  int id = shmget(key, 0, 0);
  if (id >= 0 && shmctl(id, IPC_STAT, state) == 0) return id;
  throw_errno(env, id < 0 ? "shmget" : "shmctl");
  return -1;
}

static napi_value stat_segment(napi_env env, napi_callback_info info) {
  int32_t key;
  struct shmid_ds state;
  if (!read_arguments(env, info, "i", &key) || find_segment(env, key, &state) < 0) return NULL;

  napi_value result;
  napi_create_object(env, &result);
  set_number(env, result, "sizeBytes", state.shm_segsz);
  set_number(env, result, "attachCount", state.shm_nattch);
  return result;
}

static napi_value write_segment(napi_env env, napi_callback_info info) {
  int32_t key, offset;
  byte_span bytes;
  struct shmid_ds state;
  if (!read_arguments(env, info, "iib", &key, &offset, &bytes)) return NULL;
  int id = find_segment(env, key, &state);
  if (id < 0) return NULL;
  if (offset < 0 || (uint64_t)offset + bytes.length > state.shm_segsz) return throw_range(env, "outside the segment");

  char *memory = shmat(id, NULL, 0);
  if (memory == (void *)-1) return throw_errno(env, "shmat");
  if (bytes.length > 0) memcpy(memory + offset, bytes.data, bytes.length);
  atomic_thread_fence(memory_order_seq_cst);
  shmdt(memory);
  return NULL;
}

void export_shared_memory(napi_env env, napi_value exports) {
  set_function(env, exports, "statSegment", stat_segment);
  set_function(env, exports, "writeSegment", write_segment);
}
