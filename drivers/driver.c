#include "drivers/driver.h"

#include <string.h>
#include <strings.h>

extern const struct driver sim_driver, replay_driver, comedi_daq_driver, file_driver;

const struct driver *const drivers[] = {&sim_driver, &replay_driver, &comedi_daq_driver,
                                        &file_driver, NULL};

const struct driver *driver_named(const char *name, struct error *error)
{
    char known[128] = "";
    for (size_t i = 0; drivers[i]; i++) {
        if (strcasecmp(drivers[i]->name, name) == 0)
            return drivers[i];
        const size_t length = strlen(known);
        snprintf(known + length, sizeof known - length, "%s%s", i ? ", " : "", drivers[i]->name);
    }
    error_set(error, "there is no driver \"%s\"; choose one of: %s", name, known);
    return NULL;
}

void *driver_open(const struct driver *driver, const struct settings *settings, trap_solver *solve,
                  struct error *error)
{
    void *source = driver->open(settings, error);
    if (!source || !driver->prepare || driver->prepare(source, settings, solve, error))
        return source;
    driver->close(source);
    return NULL;
}
