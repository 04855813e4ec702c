// Preloaded into ptp4l, this gives it a virtual clock to steer in place of the system clock. No call of clock_adjtime
// reaches the kernel, and packet timestamps are moved to the virtual clock. Each change is printed, for scoring.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>

#define NS_PER_SECOND 1000000000LL
// The unit of timex.freq is 2^-16 ppm, and the kernel accepts 500 ppm.
#define FREQ_PER_PPM 65536L
#define TOLERANCE (500 * FREQ_PER_PPM)

static ssize_t (*real_recvmsg)(int, struct msghdr *, int);
static long nominal_tick_us, tick_us, freq;
static double skew;
// The virtual clock minus the host's is `offset_ns` at `anchor_ns`, and grows at `rate`.
static int64_t anchor_ns;
static double offset_ns, rate;

static int64_t to_ns(struct timespec time) { return time.tv_sec * NS_PER_SECOND + time.tv_nsec; }

static double offset_ns_at(int64_t host_ns) { return offset_ns + rate * (double)(host_ns - anchor_ns); }

static void apply(double step_ns) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  offset_ns = offset_ns_at(to_ns(now)) + step_ns;
  anchor_ns = to_ns(now);
  rate = skew + (double)(tick_us - nominal_tick_us) / nominal_tick_us + 1e-6 * freq / FREQ_PER_PPM;
  fprintf(stderr, "virtual clock %.6f %.12f %.15f\n", anchor_ns / 1e9, offset_ns / 1e9, rate);
}

static double number_from(const char *variable) { return getenv(variable) ? atof(getenv(variable)) : 0; }

__attribute__((constructor)) static void start(void) {
  real_recvmsg = dlsym(RTLD_NEXT, "recvmsg");
  tick_us = nominal_tick_us = 1000000 / sysconf(_SC_CLK_TCK);
  skew = 1e-6 * number_from("VIRTUAL_SKEW_PPM");
  apply(1e9 * number_from("VIRTUAL_OFFSET_SECONDS"));
}

int clock_adjtime(clockid_t clock, struct timex *request) {
  (void)clock;
  if (request->modes & ADJ_TICK) tick_us = request->tick;
  if (request->modes & ADJ_FREQUENCY) freq = request->freq;
  double fraction_ns = request->time.tv_usec * (request->modes & ADJ_NANO ? 1.0 : 1e3);
  apply(request->modes & ADJ_SETOFFSET ? 1e9 * request->time.tv_sec + fraction_ns : 0);
  request->tick = tick_us;
  request->freq = freq;
  request->tolerance = TOLERANCE;
  return TIME_OK;
}

// Both receive and transmit timestamps come this way. The software one is the first of three.
ssize_t recvmsg(int socket, struct msghdr *message, int flags) {
  ssize_t length = real_recvmsg(socket, message, flags);
  if (length < 0) return length;
  for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control; control = CMSG_NXTHDR(message, control)) {
    if (control->cmsg_level != SOL_SOCKET || control->cmsg_type != SO_TIMESTAMPING) continue;
    struct timespec *timestamp = (struct timespec *)CMSG_DATA(control);
    int64_t host_ns = to_ns(*timestamp);
    if (host_ns == 0) continue;
    int64_t virtual_ns = host_ns + llround(offset_ns_at(host_ns));
    *timestamp = (struct timespec){virtual_ns / NS_PER_SECOND, virtual_ns % NS_PER_SECOND};
  }
  return length;
}
