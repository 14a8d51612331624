// Preloaded into a process, appends lines to $SYNC_JOURNAL/journal. Each is: what, inode, size, path, parted by tabs.
//
//   synced     an fsync has ended, and the file had this size when it began
//   a word     of those in $SYNC_JOURNAL_WORDS, is about to be written to a file of this size, or to a socket
#define _GNU_SOURCE
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

static const char *folder;
static char *words[8];
static int journal;

__attribute__((constructor)) static void start(void) {
  char path[PATH_MAX];
  if (!(folder = getenv("SYNC_JOURNAL"))) abort();
  snprintf(path, sizeof path, "%s/journal", folder);
  if ((journal = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600)) < 0) abort();
  char *list = getenv("SYNC_JOURNAL_WORDS");
  if (list) list = strdup(list);
  for (int i = 0; list && i < 7; i++) words[i] = strsep(&list, " ");
}

static void note(const char *what, int fd, const struct stat *file) {
  char self[32], path[PATH_MAX] = "", line[PATH_MAX + 256];
  snprintf(self, sizeof self, "/proc/self/fd/%d", fd);
  if (readlink(self, path, sizeof path - 1) < 0) abort();
  // One more link keeps the inode's number from going to another file.
  snprintf(line, sizeof line, "%s/%lu", folder, (unsigned long)file->st_ino);
  if (S_ISREG(file->st_mode)) linkat(AT_FDCWD, self, AT_FDCWD, line, AT_SYMLINK_FOLLOW);
  int length = snprintf(line, sizeof line, "%.64s\t%lu\t%ld\t%s\n", what, (unsigned long)file->st_ino,
                        (long)file->st_size, path);
  if (syscall(SYS_write, journal, line, length) != length) abort();
}

static int synced(long call, int fd) {
  struct stat file;
  if (fstat(fd, &file) != 0 || syscall(call, fd) != 0) return -1;
  note("synced", fd, &file);
  return 0;
}

static void watch(int fd, const void *bytes, size_t length) {
  struct stat file;
  for (char **word = words; *word; word++)
    if (memmem(bytes, length, *word, strlen(*word)) && fstat(fd, &file) == 0) note(*word, fd, &file);
}

int fsync(int fd) { return synced(SYS_fsync, fd); }

int fdatasync(int fd) { return synced(SYS_fdatasync, fd); }

ssize_t write(int fd, const void *bytes, size_t length) {
  watch(fd, bytes, length);
  return syscall(SYS_write, fd, bytes, length);
}

ssize_t writev(int fd, const struct iovec *parts, int count) {
  for (int i = 0; i < count; i++) watch(fd, parts[i].iov_base, parts[i].iov_len);
  return syscall(SYS_writev, fd, parts, count);
}
