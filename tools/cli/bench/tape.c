#include "tools/cli/bench/tape.h"

#include <limits.h>
#include <math.h>
#include <unistd.h>

#include "daemon/config.h"
#include "daemon/daemon.h"
#include "drivers/pacer.h"
#include "drivers/sim/trap.h"
#include "proto/clock.h"
#include "proto/log/reader.h"
#include "proto/log/tally.h"
#include "proto/memory.h"

/* A driver's hooks get no context before it is open, and there is one playback at a time. */
static struct player {
    struct playback *playback;
    struct sink sink;
    struct pacer *pacer;
    uint64_t next_scan, cycle;
    struct block_buffer shifted;
} player;

static struct settings *settings_from(const char *const *assignments, struct error *error)
{
    struct settings *settings = config_new();
    for (; *assignments; assignments++) {
        if (!settings_assign(settings, *assignments, error)) {
            settings_free(settings);
            return NULL;
        }
    }
    return settings;
}

bool tape_record(struct tape *tape, const char *const *assignments, struct error *error)
{
    *tape = (struct tape){0};
    struct settings *settings = settings_from(assignments, error);
    const bool is_possible = settings && sim_setup_read(settings, &tape->setup, error);
    settings_free(settings);
    if (!is_possible)
        return false;
    struct sim_trap *trap = sim_trap_new(&tape->setup);
    tape->acquisition = *sim_trap_acquisition(trap);
    for (enum sim_phase phase = SIM_IDLE; phase <= SIM_FLYBACK; phase++)
        while (sim_trap_phase(trap) == phase)
            block_buffer_append(&tape->cycle, sim_trap_next(trap, 1000));
    sim_trap_free(trap);
    return true;
}

static struct block next_block(void)
{
    const struct tape *tape = player.playback->tape;
    const uint64_t cycle_scans = tape->cycle.block.scan_count;
    const uint64_t end_scan = fmin(player.next_scan + player.playback->block_scans, cycle_scans);
    const struct block part =
        block_slice(&tape->cycle.block, &tape->acquisition, player.next_scan, end_scan);
    block_buffer_clear(&player.shifted);
    block_buffer_append(&player.shifted, &part);

    const uint64_t earlier_scans = player.cycle * cycle_scans;
    const uint64_t earlier_ticks = acquisition_first_tick(&tape->acquisition, earlier_scans);
    for (size_t i = 0; i < part.photon_count; i++)
        player.shifted.photon_ticks[i] += earlier_ticks;
    struct block block = player.shifted.block;
    block.first_scan += earlier_scans;
    player.next_scan = end_scan % cycle_scans;
    player.cycle += end_scan / cycle_scans;
    return block;
}

static double step(void *source)
{
    (void)source;
    const struct playback *playback = player.playback;
    if (player.cycle == playback->cycles) {
        player.sink.end(player.sink.context, NULL);
        return INFINITY;
    }
    const struct block block = next_block();
    if (playback->before_block)
        playback->before_block(playback->context, &block);
    player.sink.block(player.sink.context, &block);
    return block_end_scan(&block) * playback->tape->acquisition.scan_period_s;
}

static bool always(void *context)
{
    (void)context;
    return true;
}

static void *open_player(const struct settings *settings, struct error *error)
{
    (void)settings, (void)error;
    return &player;
}

static void start_player(void *source, uv_loop_t *loop, struct sink sink)
{
    const struct playback *playback = player.playback;
    json_auto_t *known = sim_setup_known_settings(&playback->tape->setup);
    sink.begin(sink.context, &(struct stream){playback->tape->acquisition, known});
    player.sink = sink;
    if (!isnan(playback->speed))
        sink.ready = always;
    player.pacer = pacer_start(loop, sink, playback->speed, 0, step, source);
}

static void close_player(void *source)
{
    (void)source;
    pacer_close(player.pacer);
    block_buffer_free(&player.shifted);
}

static bool run_daemon(const char *path, struct playback *playback, struct error *error)
{
    static const struct driver driver = {"bench", .open = open_player, .start = start_player,
                                         .close = close_player};
    char log[PATH_MAX + 32];
    snprintf(log, sizeof log, "log.db=%s", path);
    struct settings *settings =
        settings_from(WORDS(log, "log.low_space=0", "daemon.quiet=yes",
                            "daemon.publish=tcp://127.0.0.1:*", "daemon.control=tcp://127.0.0.1:*"),
                      error);
    player = (struct player){playback};
    struct daemon *daemon = settings ? daemon_open(settings, &driver, error) : NULL;
    if (!daemon)
        return false;
    json_auto_t *status = daemon_status(daemon);
    if (playback->before_start)
        playback->before_start(playback->context,
                               json_string_value(json_object_get(status, "publish")));
    const double start_s = clock_steady_s();
    const bool is_done = daemon_run(daemon, error);
    playback->elapsed_s = clock_steady_s() - start_s;
    return is_done;
}

static bool check_log(const char *path, struct playback *playback, struct error *error)
{
    struct log_reader *reader = log_reader_open(path, error);
    json_auto_t *runs = reader ? log_reader_list(reader, &(struct log_page){0}, 0, error) : NULL;
    log_reader_close(reader);
    size_t index, sound_count = 0;
    json_t *run;
    playback->raw_bytes = 0;
    json_array_foreach (runs, index, run) {
        playback->raw_bytes += json_integer_value(json_object_get(run, "raw_bytes"));
        sound_count += json_is_true(json_object_get(run, "stored")) &&
                       json_is_real(json_object_get(run, "temperature_K")) &&
                       json_array_size(json_object_get(run, "warnings")) == 0;
    }
    return runs && (sound_count == playback->cycles ||
                    FAIL(error, "only %zu of %zu runs were measured and stored whole", sound_count,
                         playback->cycles));
}

bool tape_play(const struct bench *bench, struct playback *playback, struct error *error)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/log", bench->folder);
    const bool is_done = run_daemon(path, playback, error) && check_log(path, playback, error);
    for (const char *const *ending = WORDS("", "-wal", "-shm", "-lock"); *ending; ending++) {
        snprintf(path, sizeof path, "%s/log%s", bench->folder, *ending);
        unlink(path);
    }
    snprintf(path, sizeof path, "%s/" TALLY_PREFIX "log", bench->folder);
    unlink(path);
    return is_done;
}
