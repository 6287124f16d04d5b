/* A native program, as on a single-board computer: UDP for the link, and a file for flash. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <netdb.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "board.h"
#include "feed.h"

enum { PAGE_BYTES = 4096, PAGE_COUNT = 256, MAX_WAIT_MS = 60000, FAST_TIMEOUT_MS = 1000, FAILED = 1, WRONG_USAGE = 2 };
enum { PROTECTED_RESPONSE = 0x44 }; /* the outer CoAP code, 2.04 */

static const char usage[] =
    "Usage: firmware.elf --host HOST [--port 5683] --flash FILE [--key key.bin] [--feed FILE [--fast]]\n"
    "  --feed  a recording from `fhirwick emulate`; the program ends with it\n"
    "  --fast  skip the clock ahead whenever no answer is awaited\n";

/* Defined by `fhirwick build --key`. */
extern const fhirwick_key unit_key __attribute__((weak));

bool board_core_restarted;
static int flash = -1, link_socket = -1;
static const feed_entry *feed;
static bool fast, awaiting_answer;
static uint32_t skipped_ms, unanswered;
static sigset_t signals_while_waiting;
static volatile sig_atomic_t stopping;

void board_print(const char *text) { dprintf(STDOUT_FILENO, "%s\n", text); }

void board_fail(const char *reason) {
  fprintf(stderr, "%s\n", reason);
  exit(FAILED);
}

static void require(bool succeeded, const char *what) {
  if (succeeded) return;
  perror(what);
  exit(FAILED);
}

static void flash_read(uint32_t address, void *to, uint32_t length) {
  ssize_t count = pread(flash, to, length, address);
  require(count >= 0, "reading the flash file");
  memset((uint8_t *)to + count, 0xff, length - (size_t)count);
}

/* The file is opened with O_DSYNC. After a failure the core finds that its words are not there. */
static void flash_write(uint32_t address, const void *from, uint32_t length) {
  if (pwrite(flash, from, length, address) != (ssize_t)length) perror("writing the flash file");
}

static void flash_erase(uint32_t address) {
  uint8_t erased[PAGE_BYTES];
  memset(erased, 0xff, sizeof erased);
  flash_write(address, erased, sizeof erased);
}

static void random_bytes(void *to, uint32_t length) {
  require(getrandom(to, length, 0) == (ssize_t)length, "getrandom");
}

static uint32_t now(void) {
  struct timespec time;
  clock_gettime(CLOCK_BOOTTIME, &time);
  return (uint32_t)time.tv_sec * 1000 + (uint32_t)(time.tv_nsec / 1000000) + skipped_ms;
}

static void report_trap(const char *reason) {
  board_core_restarted = true;
  dprintf(STDOUT_FILENO, "the core trapped: %s\n", reason);
}

const fhirwick_port board_port = {
    .page_size = PAGE_BYTES,
    .page_count = PAGE_COUNT,
    .flash_read = flash_read,
    .flash_write = flash_write,
    .flash_erase = flash_erase,
    .random = random_bytes,
    .now = now,
    .trapped = report_trap,
};

static void open_flash(const char *path) {
  struct stat status;
  flash = open(path, O_RDWR | O_CREAT | O_DSYNC | O_CLOEXEC, 0600);
  require(flash >= 0 && fstat(flash, &status) == 0, path);
  if (flock(flash, LOCK_EX | LOCK_NB) != 0) board_fail("Another program is using the flash file.");
  if (status.st_size % PAGE_BYTES != 0 || status.st_size > PAGE_BYTES * PAGE_COUNT) {
    board_fail("The file given as --flash is not one of this program's.");
  }
  for (off_t at = status.st_size; at < PAGE_BYTES * PAGE_COUNT; at += PAGE_BYTES) flash_erase((uint32_t)at);
}

static void open_link(const char *host, const char *port) {
  struct addrinfo wanted = {.ai_socktype = SOCK_DGRAM}, *found;
  int error = getaddrinfo(host, port, &wanted, &found);
  if (error) {
    fprintf(stderr, "%s: %s\n", host, gai_strerror(error));
    exit(FAILED);
  }
  /* A gateway listens on IPv4 unless told otherwise, and "localhost" may name both. */
  const struct addrinfo *chosen = found;
  while (chosen->ai_family != AF_INET && chosen->ai_next) chosen = chosen->ai_next;
  link_socket = socket(chosen->ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  require(link_socket >= 0 && connect(link_socket, chosen->ai_addr, chosen->ai_addrlen) == 0, host);
  freeaddrinfo(found);
}

/* Mapped for the life of the program. */
static const void *map_file(const char *path, size_t least_bytes) {
  struct stat status;
  int file = open(path, O_RDONLY | O_CLOEXEC);
  require(file >= 0 && fstat(file, &status) == 0, path);
  if ((size_t)status.st_size < least_bytes) {
    fprintf(stderr, "%s is too short.\n", path);
    exit(WRONG_USAGE);
  }
  const void *bytes = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
  require(bytes != MAP_FAILED, path);
  close(file);
  return bytes;
}

static void request_stop(int number) { stopping = number; }

/* Signals are let in only during the wait, so that the last readings can be journaled before the exit. */
static void stop_on_signals(void) {
  sigset_t stops;
  sigemptyset(&stops);
  sigaddset(&stops, SIGINT);
  sigaddset(&stops, SIGTERM);
  sigprocmask(SIG_BLOCK, &stops, &signals_while_waiting);
  signal(SIGINT, request_stop);
  signal(SIGTERM, request_stop);
}

const fhirwick_key *board_start(int argc, char **argv) {
  static const struct option options[] = {{"host", 1, NULL, 'h'}, {"port", 1, NULL, 'p'}, {"flash", 1, NULL, 'f'},
                                          {"key", 1, NULL, 'k'},  {"feed", 1, NULL, 'r'}, {"fast", 0, NULL, 'x'},
                                          {NULL, 0, NULL, 0}};
  const char *host = NULL, *port = "5683", *flash_path = NULL;
  const fhirwick_key *key = &unit_key;
  int option;
  while ((option = getopt_long(argc, argv, "", options, NULL)) != -1 && option != '?') {
    if (option == 'h') host = optarg;
    if (option == 'p') port = optarg;
    if (option == 'f') flash_path = optarg;
    if (option == 'k') key = map_file(optarg, sizeof *key);
    if (option == 'r') feed = map_file(optarg, sizeof *feed);
    if (option == 'x') fast = true;
  }
  if (option == '?' || optind < argc || !host || !flash_path || (fast && !feed)) {
    fputs(usage, stderr);
    exit(WRONG_USAGE);
  }
  open_flash(flash_path);
  open_link(host, port);
  stop_on_signals();
  return key;
}

const feed_entry *board_feed(void) {
  static const feed_entry none;
  static bool played;
  if (played) exit(0);
  played = true;
  return feed ? feed : &none;
}

/* A datagram that cannot be sent is lost like any other, and the core sends it again. */
void board_send(const uint8_t *datagram, size_t length) {
  if (++unanswered == 2) board_print("no answer from the gateway");
  send(link_socket, datagram, length, 0);
  awaiting_answer = true;
}

void board_wait(uint32_t ms) {
  ms = board_pace(ms);
  if (ms > MAX_WAIT_MS) ms = MAX_WAIT_MS;
  uint32_t real_ms = !fast ? ms : awaiting_answer ? FAST_TIMEOUT_MS : 0;
  struct timespec timeout = {real_ms / 1000, real_ms % 1000 * 1000000L};
  struct pollfd readable = {link_socket, POLLIN, 0};
  ppoll(&readable, 1, &timeout, &signals_while_waiting);
  if (stopping) exit(fhirwick_flush() == FHIRWICK_OK ? 0 : FAILED);

  uint8_t datagram[FHIRWICK_RECEIVE_BYTES + 1];
  ssize_t length = recv(link_socket, datagram, sizeof datagram, 0);
  if (length > 0) fhirwick_receive(datagram, (size_t)length);
  if (length > 1 && datagram[1] == PROTECTED_RESPONSE) {
    unanswered = 0;
    awaiting_answer = false;
  } else if (length < 0 && errno == EAGAIN) {
    /* Only a wait that ran its course moves the clock, so a refusal does not make the board race. */
    if (fast) skipped_ms += ms;
    awaiting_answer = false;
  }
}
