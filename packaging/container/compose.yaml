# After "npm run package", in this folder: KPTPD_INTERFACE=eth0 docker compose up --detach
# It steers the host's clock, so stop the host's own time daemon first.
services:
  kptpd:
    image: kptpd
    build:
      context: ../../release
      dockerfile: ../packaging/container/Containerfile
    command: [run, -s, -i, "${KPTPD_INTERFACE:-eth0}"]
    network_mode: host
    cap_drop: [ALL]
    # The clock; ports 319 and 320; the L2 transport.
    cap_add: [SYS_TIME, NET_BIND_SERVICE, NET_RAW]
    security_opt: ["no-new-privileges:true"]
    read_only: true
    tmpfs: [/run]
    volumes: ["state:/var/lib/kptpd"]
    restart: unless-stopped

volumes:
  state:
