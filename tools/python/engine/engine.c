#include "tools/python/engine/engine.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/file/notes.h"
#include "proto/memory.h"
#include "tools/python/engine/fits.h"
#include "tools/python/engine/scans.h"
#include "tools/python/engine/sources.h"
#include "tools/python/engine/vocabulary.h"

static const struct {
    const char *name;
    json_t *(*answer)(const struct call *call, struct error *error);
} commands[] = {
    {"vocabulary", vocabulary_describe},
    {"fit", fits_answer_single},
    {"fit_jointly", fits_answer_joint},
    {"window_scan", fits_answer_window_scan},
    {"describe", source_describe},
    {"scan", scans_answer},
    {"parameter_values", scans_answer_values},
};

static json_t *answer(const char *command, const struct call *call, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(command, commands[i].name) == 0)
            return commands[i].answer(call, error);
    error_set(error, "this library has no command \"%s\"; it is older than the package", command);
    return NULL;
}

char *tpar_python_call(const char *command, const char *request, const double *const *arrays,
                       struct tpar_curves *curves)
{
    /* The program may have chosen a locale in which strtod wants a decimal comma. */
    const locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    if (!plain)
        return NULL;
    const locale_t chosen = uselocale(plain);

    json_error_t syntax;
    json_auto_t *parsed = json_loads(request, 0, &syntax);
    struct error error;
    if (!parsed)
        error_set(&error, "a name or setting is not valid text: %s", syntax.text);
    json_t *answered =
        parsed ? answer(command, &(struct call){parsed, arrays, curves}, &error) : NULL;
    json_auto_t *reply = answered ? json_pack("{so}", "answer", answered)
                                  : json_pack("{so}", "error", printable_json(error.message));
    char *text = json_dumps(reply, JSON_COMPACT);

    uselocale(chosen);
    freelocale(plain);
    return text;
}

void tpar_python_free(char *reply)
{
    free(reply);
}
