/* The benchmark of sustained intake: finding runs, binning, live fits and the raw log. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "proto/clock.h"
#include "proto/log/chunk.h"
#include "tools/cli/bench/tape.h"

enum {
    CYCLES = 40,
    TRIALS = 3,
};

static const double PACED_RATE_per_s = 20e6;

/* The same bytes, already encoded, with one sync a run: the fewest that the log ever makes. */
static bool time_plain_file(const struct bench *bench, const struct tape *tape, double *elapsed_s,
                            struct error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/plain", bench->folder);
    const struct chunk chunk = chunk_encode(&tape->cycle.block);
    const double start_s = clock_steady_s();
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool is_written = file >= 0;
    for (int i = 0; is_written && i < CYCLES; i++)
        is_written = write(file, chunk.bytes, chunk.byte_count) == (ssize_t)chunk.byte_count &&
                     fdatasync(file) == 0;
    *elapsed_s = clock_steady_s() - start_s;
    if (!is_written)
        error_set(error, "cannot write %s: %s", path, strerror(errno));
    if (file >= 0)
        close(file);
    unlink(path);
    free(chunk.bytes);
    return is_written;
}

static bool measure_intake(struct bench *bench, struct tape *tape, struct error *error)
{
    const struct block *cycle = &tape->cycle.block;
    const double photons = (double)CYCLES * cycle->photon_count;
    const double cycle_s = cycle->scan_count * tape->acquisition.scan_period_s;
    struct playback playback = {tape, 1000, CYCLES,
                                PACED_RATE_per_s * cycle_s / cycle->photon_count};
    if (!tape_play(bench, &playback, error))
        return false;
    const double paced_rate_per_s = photons / playback.elapsed_s;

    double ours_s[TRIALS], plain_s[TRIALS];
    playback.speed = NAN;
    for (int i = 0; i < TRIALS; i++) {
        if (!tape_play(bench, &playback, error))
            return false;
        ours_s[i] = playback.elapsed_s;
    }
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    for (int i = 0; i < TRIALS; i++)
        if (!time_plain_file(bench, tape, &plain_s[i], error))
            return false;

    const double median_s = bench_quantile(ours_s, TRIALS, 0.5);
    json_t *row = bench_add_row(bench, "intake of a million timestamps", 1e6 * median_s / photons,
                                "their bytes to a plain file",
                                1e6 * bench_quantile(plain_s, TRIALS, 0.5) / photons);
    json_object_set_new(
        row, "details",
        json_pack("{sf sf sf sf}", "flat_out_per_s", photons / median_s, "paced_without_gap_per_s",
                  paced_rate_per_s, "bytes_per_timestamp", playback.raw_bytes / photons,
                  "peak_bytes_beside_source",
                  1024.0 * usage.ru_maxrss - (double)sizeof(uint64_t) * cycle->photon_count));
    return true;
}

bool bench_intake(struct bench *bench, struct error *error)
{
    struct tape tape;
    const bool is_done = tape_record(&tape, WORDS("sim.ramp=linear", "sim.idle=20ms"), error) &&
                         measure_intake(bench, &tape, error);
    block_buffer_free(&tape.cycle);
    return is_done;
}
