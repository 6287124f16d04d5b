/* What WAMR asks of a platform, for a board with no operating system. Memory comes from the C library. */
#include "platform_api_vmcore.h"

int bh_platform_init(void) { return 0; }
void bh_platform_destroy(void) {}

void *os_malloc(unsigned size) { return malloc(size); }
void *os_realloc(void *pointer, unsigned size) { return realloc(pointer, size); }
void os_free(void *pointer) { free(pointer); }

/* Only the core's one page is ever mapped. In the heap, the room for it would be broken up by each restart. */
static uint64_t page[65536 / sizeof(uint64_t)];

void *os_mmap(void *hint, size_t size, int protection, int flags, os_file_handle file) {
  return size <= sizeof page ? memset(page, 0, size) : NULL;
}
void *os_mremap(void *pointer, size_t size, size_t new_size) { return NULL; }
void os_munmap(void *pointer, size_t size) {}
int os_mprotect(void *pointer, size_t size, int protection) { return 0; }

/* Its errors come back as text, and the UART is the link's. */
int os_printf(const char *format, ...) { return 0; }
int os_vprintf(const char *format, va_list arguments) { return 0; }
uint64 os_time_get_boot_us(void) { return 0; }

korp_tid os_self_thread(void) { return 0; }
uint8 *os_thread_get_stack_boundary(void) { return NULL; }
int os_mutex_init(korp_mutex *mutex) { return 0; }
int os_mutex_destroy(korp_mutex *mutex) { return 0; }
int os_mutex_lock(korp_mutex *mutex) { return 0; }
int os_mutex_unlock(korp_mutex *mutex) { return 0; }
