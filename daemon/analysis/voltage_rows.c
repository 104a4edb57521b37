#include "daemon/analysis/voltage_rows.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/fit/record.h"
#include "proto/memory.h"

struct voltage_rows {
    const struct barrier *barrier;
    bool lacks_speed;

    struct block_buffer held; /* As one block, whatever gaps there were. */
};

struct voltage_rows *voltage_rows_new(const struct settings *settings,
                                      const struct barrier *barrier)
{
    const bool needs_times = settings_number(settings, "detector.dead_time") > 0 ||
                             settings_number(settings, "detector.response_time") > 0 ||
                             settings_number(settings, "plasma.bounce_time") > 0 ||
                             settings_number(settings, "detector.dark_rate") > 0;
    struct voltage_rows *rows = memory_new(1, sizeof *rows);
    *rows = (struct voltage_rows){barrier, needs_times && !settings_text(settings, "ramp.speed")};
    return rows;
}

void voltage_rows_free(struct voltage_rows *rows)
{
    if (!rows)
        return;
    block_buffer_free(&rows->held);
    free(rows);
}

void voltage_rows_add(struct voltage_rows *rows, const struct block *block)
{
    const struct block next = {rows->held.block.scan_count, block->scan_count,
                               .detector_codes = block->detector_codes,
                               .voltages_V = block->voltages_V};
    block_buffer_append(&rows->held, &next);
}

size_t voltage_rows_outside_table(const struct voltage_rows *rows, double low_V, double high_V)
{
    size_t count = 0;
    for (size_t i = 0; i < rows->held.block.scan_count; i++) {
        const double given_V = rows->held.block.voltages_V[i];
        if (barrier_table_covers(rows->barrier, given_V, given_V))
            continue;
        const double barrier_V = barrier_at_monitor(rows->barrier, given_V);
        count += (low_V <= barrier_V && barrier_V <= high_V) ||
                 (low_V <= -barrier_V && -barrier_V <= high_V);
    }
    return count;
}

static struct tpar_record *make_record(const struct voltage_rows *rows, const char **why)
{
    const struct block *all = &rows->held.block;
    const size_t count = all->scan_count;
    double *barrier_V = memory_new(count + 1, sizeof(double));
    double *counts = all->detector_codes ? memory_new(count, sizeof(double)) : NULL;
    for (size_t i = 0; i < count; i++) {
        barrier_V[i] = barrier_at_monitor(rows->barrier, all->voltages_V[i]);
        if (counts)
            counts[i] = all->detector_codes[i];
    }
    const enum tpar_polarity polarity = barrier_polarity(rows->barrier);
    struct tpar_record *record =
        counts ? tpar_record_from_bins(barrier_V, counts, count, polarity, why)
               : tpar_record_from_voltages(barrier_V, count, polarity, why);
    free(barrier_V);
    free(counts);
    return record;
}

static const char *unsuited_settings(const struct voltage_rows *rows)
{
    const struct monitoring monitoring = barrier_monitoring(rows->barrier);
    if (rows->lacks_speed)
        return "it holds no times, so a dead time, dark rate, response time or bounce time needs "
               "--ramp-speed";
    if (barrier_programmed_duration_s(rows->barrier) > 0)
        return "it holds no times, so barrier.source cannot be programmed";
    if (monitoring.filter_s > 0 || monitoring.delay_s != 0)
        return "it holds no times, so barrier.filter and ramp.delay cannot be applied; correct its "
               "voltages for them, and set both to 0";
    return NULL;
}

struct tpar_record *voltage_rows_record(const struct voltage_rows *rows, struct error *error)
{
    const char *why = unsuited_settings(rows);
    struct tpar_record *record = why ? NULL : make_record(rows, &why);
    if (!record)
        error_set(error, "%s", why);
    return record;
}

bool voltage_rows_check(const struct voltage_rows *rows, struct error *error)
{
    const struct block *all = &rows->held.block;
    bool is_sure = !all->detector_codes && !unsuited_settings(rows);
    for (size_t i = 0; is_sure && i < all->scan_count; i++)
        is_sure = fabs(barrier_at_monitor(rows->barrier, all->voltages_V[i])) < RECORD_MOST_V;
    struct tpar_record *record = is_sure ? NULL : voltage_rows_record(rows, error);
    const bool is_usable = is_sure || record;
    tpar_record_free(record);
    return is_usable;
}
