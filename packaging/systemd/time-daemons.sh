# Keeps other time daemons off the system clock while kptpd.service runs. Run it as root, with "stop" or "restore".
#
# Conflicts= cannot do this. It takes no template, and it works both ways: an upgrade that restarts chrony would stop
# kptpd. Nothing is disabled here and nothing outlasts a boot, so a host is never left without a time daemon.
set -efu

# A name that ends in @ stands for every instance. The units that wait for a daemon would wait in vain.
DAEMONS='systemd-timesyncd chrony chronyd chrony-wait ntp ntpd ntpsec ntpsec-wait ntp-wait ntpd-rs openntpd
  ptp4l ptp4l@ phc2sys phc2sys@ timemaster ptpd ptpd2'
# systemd removes it with the rest of /run/kptpd, however kptpd ends.
MARK=/run/kptpd/keeps-clock
STOPPED=/run/kptpd.stopped-units

drop_in_of() { echo "/run/systemd/system/$1.service.d/kptpd-keeps-clock.conf"; }

time_daemons_in_list() {
  grep -oE "^ *($(echo $DAEMONS | sed 's/ /|/g; s/@/@[^ ]+/g'))\.service" || true
}

running() { systemctl list-units --state=active,activating,reloading --plain --full --no-legend | time_daemons_in_list; }
started_at_boot() { systemctl list-dependencies --plain --full default.target | time_daemons_in_list; }

stop() {
  mkdir -p $MARK
  if [ ! -e $STOPPED ]; then
    for name in $DAEMONS; do
      file=$(drop_in_of "$name")
      mkdir -p "${file%/*}"
      printf '# To start this, stop kptpd first.\n[Unit]\nConditionPathExists=!%s\n' $MARK >"$file"
    done
    systemctl daemon-reload
  fi
  units=$(running)
  touch $STOPPED
  [ -n "$units" ] || return 0
  echo $units >>$STOPPED
  echo Stopping $units
  systemctl stop $units
  # phc2sys exits with an error if it is stopped while it waits, which would mark the system as degraded.
  systemctl reset-failed $units 2>/dev/null || true
}

restore() {
  [ -e $STOPPED ] || return 0
  units=$(cat $STOPPED; started_at_boot)
  for name in $DAEMONS; do
    file=$(drop_in_of "$name")
    rm -f "$file"
    rmdir "${file%/*}" 2>/dev/null || true
  done
  rm $STOPPED
  systemctl daemon-reload
  # The administrator may have chosen another daemon since.
  [ -z "$(running)" ] || return 0
  for unit in $(printf '%s\n' $units | sort -u); do
    # Its package may be gone.
    if systemctl start --no-block "$unit" 2>/dev/null; then echo "Starting $unit again."; fi
  done
}

case "${1-}" in
  stop | restore) "$1" ;;
  *) echo "usage: $0 stop|restore" >&2; exit 2 ;;
esac
