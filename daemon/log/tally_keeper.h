/* The thread that keeps a log's tally on the disk, and puts it back if it is deleted. It is not the
 * committer's, which may be stuck in a sync while runs are announced. */
#pragma once

#include <stdint.h>

struct tally_keeper;

/* `log_path` is as sql_full_path gives it. */
struct tally_keeper *tally_keeper_start(const char *log_path, int64_t last_run);
void tally_keeper_stop(struct tally_keeper *keeper);

/* Returns once the kernel has the number, so that it survives kill -9. That takes no sync; if the
 * file system stalls even so, this gives up within a twentieth of a second. */
void tally_keeper_announce(struct tally_keeper *keeper, int64_t run);

/* Never waits. */
void tally_keeper_note_written(struct tally_keeper *keeper, int64_t run);
