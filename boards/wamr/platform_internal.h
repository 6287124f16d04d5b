/* The types that WAMR asks of a platform, for a board with no operating system: one thread, and no files. */
#ifndef PLATFORM_INTERNAL_H
#define PLATFORM_INTERNAL_H

#include <assert.h>
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int korp_thread, korp_tid, korp_mutex, korp_rwlock, korp_cond, korp_sem;
typedef int os_file_handle, os_raw_file_handle, os_poll_file_handle, os_dir_stream, os_nfds_t, os_timespec;

#define BH_APPLET_PRESERVED_STACK_SIZE 0
#define BH_THREAD_DEFAULT_PRIORITY 0

static inline os_file_handle os_get_invalid_handle(void) { return -1; }
#define os_getpagesize() 8

#endif
