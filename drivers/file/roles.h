/* Which column of a table holds what. */
#pragma once

#include "drivers/file/table.h"

enum role {
    ROLE_TIME,
    ROLE_RAMP, /* Also the barrier voltage of bins. */
    ROLE_DETECTOR,
    ROLE_CHANNEL,
    ROLE_ESCAPE,
    ROLE_COUNT,
};

/* "time", "ramp" and so on; the flag that chooses one is --NAME-column. */
extern const char *const role_names[ROLE_COUNT];

struct roles {
    const struct table *table;
    const struct column *column[ROLE_COUNT]; /* NULL where there is none. */
};

/* Gives the role to the column with that name or number. Does nothing if `choice` is NULL. */
bool roles_choose(struct roles *roles, enum role role, const char *choice, struct error *error);

/* Fills a vacant role by name and unit, if any column suits. Fails if several do. */
bool roles_recognise(struct roles *roles, enum role role, struct error *error);

/* The number of columns of numbers that have no role, row numbers aside, and the first two. */
size_t roles_spare(const struct roles *roles, const struct column *spare[2]);

/* Fails with "PATH: PROBLEM; the columns are ...". */
bool roles_fail(const struct roles *roles, const char *problem, struct error *error);

/* Whether its name has one of `words`, which are in lower case and end with NULL. */
bool column_is_named(const struct column *column, const char *const *words);

/* Whether its name says that it holds numbers of photons, the barrier itself, or escapes. */
bool column_names_counts(const struct column *column);
bool column_names_barrier(const struct column *column);
bool column_names_escapes(const struct column *column);

enum ramp_meaning {
    RAMP_IS_MONITOR, /* The barrier settings lead from it to the barrier. */
    RAMP_IS_DEPTH,
    RAMP_IS_BARRIER, /* Not a monitor's: the depth, or the ramped electrode's own voltage. */
    RAMP_IS_UNTOLD,
};

/* `otherwise` is for a name that says neither. One that says both leaves it untold. */
enum ramp_meaning column_ramp_meaning(const struct column *column, enum ramp_meaning otherwise);
