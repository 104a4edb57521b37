/* The settings that Python can give: those of tpar fit. */
#pragma once

#include "proto/settings.h"
#include "tools/python/engine/engine.h"

/* {"flags": {NAME: {"setting", "implied", "help"}}, "settings": {KEY: {"unit", "help"}},
 *  "advice": {NAME: ADVICE}}, where "unit" is the SI symbol. */
json_t *vocabulary_describe(const struct call *call, struct error *error);

/* From {"files": [PATH], "values": [[KEY, TEXT]]}, in that order and with their tables loaded. The
 * caller frees them. */
struct settings *vocabulary_read_settings(const json_t *given, struct error *error);
