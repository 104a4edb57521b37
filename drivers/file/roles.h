/* Which column of a table holds what. */
#pragma once

#include "drivers/file/lacks.h"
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
    const struct lacks *lacks;               /* Of the shot that it is read for. */
    bool is_ramp_table;                      /* Then the table is not the shot's own. */
    const struct column *column[ROLE_COUNT]; /* NULL where there is none. */
};

/* Gives each role whose choice is not NULL to the column with that name or number. Where columns
 * are named by numbers, "name:2" and "position:2" say which is meant. */
bool roles_choose(struct roles *roles, const char *const choices[ROLE_COUNT], struct error *error);

struct column_choice {
    char text[32];
};

/* A choice that means this column and no other. */
struct column_choice roles_choice_of(const struct roles *roles, const struct column *column);

/* Fills a vacant role by name and unit, if any column suits. If several do, that is a lack. */
void roles_recognise(struct roles *roles, enum role role);

/* Why a column that is named as time was passed over; NULL if there is none such. */
const char *roles_damage_of_time(const struct roles *roles);

/* Whether it holds numbers and has no role, row numbers aside. */
bool roles_is_spare(const struct roles *roles, const struct column *column);

/* The number of spare columns, and the first two. */
size_t roles_spare(const struct roles *roles, const struct column *spare[2]);

/* Fails with "PATH: PROBLEM. Columns: ...". */
bool roles_fail(const struct roles *roles, const char *problem, struct error *error);

/* Records a lack, whose message will list the columns. */
__attribute__((format(printf, 2, 3))) void roles_lack(const struct roles *roles, const char *format,
                                                      ...);

/* Whether its name has one of `words`, which are in lower case and end with NULL. */
bool column_is_named(const struct column *column, const char *const *words);

/* Whether its name says that it holds numbers of photons, the barrier itself, or escapes. */
bool column_names_counts(const struct column *column);
bool column_names_barrier(const struct column *column);
bool column_names_escapes(const struct column *column);

/* Whether its unit is one such as eV. */
bool column_is_energy(const struct column *column);

enum ramp_meaning {
    RAMP_IS_MONITOR, /* The barrier settings lead from it to the barrier. */
    RAMP_IS_DEPTH,
    RAMP_IS_BARRIER, /* Not a monitor's: the depth, or the ramped electrode's own voltage. */
    RAMP_IS_UNTOLD,
};

/* `otherwise` is for a name that says neither. One that says both leaves it untold. An energy is
 * the well's depth, whatever its name. */
enum ramp_meaning column_ramp_meaning(const struct column *column, enum ramp_meaning otherwise);
