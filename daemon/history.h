/* What the daemon remembers of its runs, for clients that join late and for the times when the disk
 * cannot be asked. It keeps references to the messages, which must not change afterwards. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "proto/wire/wire.h"

struct history {
    json_t *shot_ids; /* {SHOT_ID: the latest run to have ended with it}, for the whole log. */
    json_t *results;  /* The latest, oldest first. */
    json_t *start, *estimates, *curve; /* Of the latest run to have begun. */
};

/* Takes over `shot_ids`. */
void history_init(struct history *history, json_t *shot_ids);
void history_free(struct history *history);

void history_add(struct history *history, enum topic topic, json_t *message);

/* 0 if no run has this shot id. */
int64_t history_run_of_shot(const struct history *history, const char *shot_id);

/* Does nothing for a NULL shot id. */
void history_set_shot(struct history *history, const char *shot_id, int64_t run);

/* Puts a run's "shot_id", "note" and "parameters" into one of its messages. */
void history_put_labels(json_t *message, json_t *labels);

/* Gives a run that has ended other labels. */
void history_relabel(struct history *history, int64_t run, json_t *labels);

/* Whether this is the latest run, and has had a live estimate. */
bool history_has_estimate(const struct history *history, int64_t run);

/* A borrowed reference, or NULL if it is not among the latest. */
json_t *history_result(const struct history *history, int64_t run);

/* {"start", "estimates", "curve", "results"} */
json_t *history_snapshot(const struct history *history);
