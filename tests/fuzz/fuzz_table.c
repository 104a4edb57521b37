/* Any bytes as a user's file, through to a shot and its raw blocks. The first two bytes stand for
 * the flags, and a form feed parts the file from its --ramp. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config.h"
#include "daemon/files/recording_maker.h"
#include "drivers/file/shot_reader.h"
#include "drivers/file/table_reader.h"
#include "proto/text.h"
#include "tests/fuzz/fuzz.h"

enum choice {
    END_POINTS = 1 << 0,
    DURATION = 1 << 1,
    UNITS = 1 << 2,
    CHANNEL = 1 << 3,
    COLUMNS = 1 << 4,
    SAMPLE_PERIOD = 1 << 5,
    COMMA = 1 << 8,
    SEVERAL_COLUMNS = 1 << 9,
    RAW_BLOCKS = 1 << 10,
    TAKE_TABLE = 1 << 11,
};

static struct shot_request request_for(unsigned choices, const struct table *ramp)
{
    struct shot_request request = shot_request_empty();
    request.ramp_table = ramp;
    if (choices & END_POINTS && !ramp) {
        request.ramp_from_V = 4;
        request.ramp_to_V = 3;
        request.ramp_duration_s = choices & DURATION ? 0.5 : NAN;
    }
    if (choices & UNITS) {
        request.time_unit_s = 1e-12;
        request.voltage_unit_V = 1e-3;
    }
    if (choices & COLUMNS) {
        request.columns[ROLE_RAMP] = "2";
        request.columns[ROLE_DETECTOR] = "CH2";
    }
    request.channel = choices & CHANNEL ? 1 : NAN;
    request.sample_period_s = choices & SAMPLE_PERIOD ? 1e-3 : NAN;
    return request;
}

static void check_table(const struct table *table)
{
    assert(table->row_count > 0);
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column *column = &table->columns[i];
        assert(column->values || column->damage);
        for (size_t row = 0; !column->damage && row < table->row_count; row++)
            assert(isfinite(column->values[row]));
    }
}

static struct table *parse(const uint8_t *bytes, size_t count, unsigned choices)
{
    struct error error;
    const struct table_hints hints = {choices & COMMA ? DECIMAL_COMMA : DECIMAL_AUTO,
                                      choices & SEVERAL_COLUMNS};
    char *text = text_decode(bytes, count, &error);
    struct table *table = text ? table_parse(text, "shot.csv", hints, &error) : NULL;
    if (table)
        check_table(table);
    else if (text)
        assert(strncmp(error.message, "shot.csv:", 9) == 0);
    free(text);
    return table;
}

static void check_recording(const struct recording *recording)
{
    const struct block *block = &recording->block;
    assert(block->scan_count > 0 && block_suits(block, &recording->acquisition));
    assert(block->voltages_V || recording->acquisition.scan_period_s > 0);
    for (size_t i = 1; i < block->photon_count; i++)
        assert(block->photon_ticks[i] >= block->photon_ticks[i - 1]);
}

static void try_recording(struct shot *shot)
{
    struct error error;
    struct recording recording = {0};
    struct settings *settings = config_new();
    if (recording_make(shot, settings, &recording, &error))
        check_recording(&recording);
    recording_free(&recording);
    settings_free(settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    if (count < 2)
        return 0;
    const unsigned choices = bytes[0] | (unsigned)bytes[1] << 8;
    const uint8_t *start = bytes + 2, *end = bytes + count, *feed = memchr(start, '\f', count - 2);
    struct table *table = parse(start, (size_t)((feed ? feed : end) - start), choices);
    struct table *ramp = feed ? parse(feed + 1, (size_t)(end - feed - 1), SEVERAL_COLUMNS) : NULL;
    if (table) {
        struct error error;
        struct shot shot;
        const struct shot_request request = request_for(choices, ramp);
        const bool is_read = choices & TAKE_TABLE ? shot_take(table, &request, &shot, &error)
                                                  : shot_read(table, &request, &shot, &error);
        table = choices & TAKE_TABLE ? NULL : table;
        if (is_read && choices & RAW_BLOCKS)
            try_recording(&shot);
        shot_free(&shot);
    }
    table_free(ramp);
    table_free(table);
    return 0;
}
