/* Any bytes as a settings file, as one assignment and as a quantity. */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/analysis/analysis.h"
#include "daemon/config.h"
#include "proto/text.h"
#include "tests/fuzz/fuzz.h"

/* Settings are stored with each run, so whatever was accepted must be accepted again. */
static void check_round_trip(const struct settings *settings)
{
    struct error error;
    struct settings *restored = config_new();
    json_t *stored = settings_to_json(settings);
    assert(settings_suggest(restored, stored, &error));
    json_decref(stored);
    settings_free(restored);
}

static void try_settings(const char *text)
{
    struct error error;
    struct settings *settings = config_new();
    if (!settings_read_text(settings, text, "lab/tpar.ini", &error))
        assert(strncmp(error.message, "lab/tpar.ini:", 13) == 0);
    settings_assign(settings, text, &error);
    analysis_check_settings(settings, &error);
    check_round_trip(settings);
    settings_free(settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count)
{
    struct error error;
    char *text = text_decode(bytes, count, &error);
    if (!text)
        return 0;
    try_settings(text);
    for (enum dimension dimension = DIMENSION_NONE; dimension <= DIMENSION_BYTES; dimension++) {
        double value_SI;
        if (quantity_parse(text, dimension, &value_SI, &error))
            assert(isfinite(value_SI));
    }
    free(text);
    return 0;
}
