#include "addon.h"

NAPI_MODULE_INIT() {
  napi_value constants;
  napi_create_object(env, &constants);
  napi_set_named_property(env, exports, "constants", constants);

  export_clocks(env, exports, constants);
  export_memory(env, exports);
  export_shared_memory(env, exports);
  export_sockets(env, exports, constants);
  export_messages(env, exports, constants);
  export_watch(env, exports);
  return exports;
}
