{
  "targets": [
    {
      "target_name": "kptpd",
      "sources": ["addon.c", "clocks.c", "memory.c", "messages.c", "shared-memory.c", "sockets.c", "values.c", "watch.c"],
      "defines": ["NAPI_VERSION=8", "_GNU_SOURCE"],
      "cflags": ["-std=gnu11", "-Wall", "-Wextra", "-fvisibility=hidden"]
    }
  ]
}
