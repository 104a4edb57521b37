/* --unit: temperatures as kT in eV or meV. */
#pragma once

#include "daemon/analysis/report.h"
#include "daemon/command_line.h"

/* A row for a command's table of flags. */
// clang-format off
#define UNIT_FLAG                                                                                  \
    {"unit", "K|eV|meV", "the unit of temperatures (K)", .words = WORDS("K", "eV", "meV")}
// clang-format on

/* Kelvin unless the flag was given. */
struct temperature_unit unit_chosen(const struct arguments *arguments);

/* "temperature_eV" for "temperature_K"; false, and a plain copy, for a key of no temperature. */
bool unit_rename_key(struct temperature_unit unit, const char *key, char *renamed, size_t size);

/* Gives every field in kelvin, at any depth, a twin in `unit`. */
void unit_add_fields(struct temperature_unit unit, json_t *json);
