/* Which commands the model's board takes, by the rules of its driver's cmdtest in the kernel. */
#pragma once

#include <comedilib.h>

/* Each source field holds every TRIG_ bit that it can take. */
comedi_cmd ni_command_sources(unsigned subdevice);

/* As comedi_command_test. */
int ni_command_test(comedi_cmd *command);
