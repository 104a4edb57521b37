#include "drivers/comedi/setup.h"

#include <math.h>

static const char *const references[] = {"ground", "common", "differential", "other", "auto", NULL};
static const char *const edges[] = {"rising", "falling", NULL};

/* Words stand in the order of the enums that they select. */
const struct setting daq_settings[] = {
    {"comedi.device", SETTING_PATH, "/dev/comedi0", "The board; tpar devices lists them."},
    {"comedi.mode", SETTING_CHOICE, "timestamps", "How the detector is read.",
     .words = detector_mode_names},
    {"comedi.scan_period", SETTING_NUMBER, "10us", "Time between samples; the board may round it.",
     DIMENSION_TIME, 1e-8, 0.01},
    {"comedi.settling", SETTING_NUMBER, "auto",
     "Time between the channels of a scan; auto is what the period leaves, up to about 10us.",
     DIMENSION_TIME, 1e-8, 1e-3, WORDS("auto")},
    {"comedi.buffer", SETTING_NUMBER, "4MB",
     "Kernel buffer for each stream; less if the kernel refuses it.", DIMENSION_BYTES, 4096, 1e9},
    {"comedi.calibration", SETTING_CHOICE, "auto",
     "Whether comedi's calibration file is applied, or the nominal ranges are trusted.",
     .words = WORDS("auto", "nominal")},
    {"comedi.calibration_file", SETTING_PATH, NULL, "That file, if not in comedi's usual place."},

    {"comedi.ramp_channel", SETTING_INTEGER, "0", "Analog input of the ramp.", DIMENSION_NONE, 0,
     255},
    {"comedi.ramp_range", SETTING_NUMBER, "auto",
     "The narrowest range that holds this voltage is used; auto is the widest.", DIMENSION_VOLTAGE,
     1e-6, 1e3, WORDS("auto")},
    {"comedi.ramp_reference", SETTING_CHOICE, "auto",
     "What the ramp is measured against; auto is the first of these that the board has.",
     .words = references},
    {"comedi.detector_channel", SETTING_INTEGER, "1",
     "Analog input of the detector, in analog mode.", DIMENSION_NONE, 0, 255},
    {"comedi.detector_range", SETTING_NUMBER, "auto", "As ramp_range.", DIMENSION_VOLTAGE, 1e-6,
     1e3, WORDS("auto")},
    {"comedi.detector_reference", SETTING_CHOICE, "auto", "As ramp_reference.",
     .words = references},

    {"comedi.counter", SETTING_INTEGER, "auto", "Subdevice of the counter; auto is the first.",
     DIMENSION_NONE, 0, 255, WORDS("auto")},
    {"comedi.pulse_pin", SETTING_INTEGER, "8", "PFI pin of the discriminated pulses.",
     DIMENSION_NONE, 0, 15},
    {"comedi.pulse_edge", SETTING_CHOICE, "rising", "The edge that marks a photon.",
     .words = edges},
    {"comedi.clock", SETTING_CHOICE, "auto",
     "The clock for timestamps; auto is 80MHz, or 20MHz for a 24-bit counter.",
     .words = WORDS("auto", "80MHz", "20MHz", "10MHz", "100kHz")},
    {"comedi.start", SETTING_CHOICE, "auto",
     "Whether the ramp's start arms the counter; auto is shared where the board can.",
     .words = WORDS("auto", "shared", "software")},
    {"comedi.start_uncertainty", SETTING_NUMBER, "100us",
     "A software start is repeated until the clocks' offset is known this well.", DIMENSION_TIME,
     1e-6, 0.1},
    {"comedi.sample_clock_pin", SETTING_INTEGER, "7",
     "PFI pin that the board DRIVES with its sample clock, in counts mode.", DIMENSION_NONE, 0, 15},

    {"comedi.trigger_channel", SETTING_INTEGER, NULL, "Analog input whose edge starts each run.",
     DIMENSION_NONE, 0, 255},
    {"comedi.trigger_level", SETTING_NUMBER, "1.5V", "The voltage of that edge.", DIMENSION_VOLTAGE,
     -1e3, 1e3},
    {"comedi.trigger_pin", SETTING_INTEGER, NULL,
     "Or the pin (PFI, on NI boards) whose edge starts the board for each run.", DIMENSION_NONE, 0,
     15},
    {"comedi.capture", SETTING_NUMBER, "1s", "How long to acquire after that pin's edge.",
     DIMENSION_TIME, 1e-4, 1e4},
    {"comedi.trigger_edge", SETTING_CHOICE, "rising", "For either kind of trigger.",
     .words = edges},
    {NULL},
};

static int wire(const struct settings *settings, const char *key)
{
    const double number = settings_number(settings, key);
    return isnan(number) ? NOT_WIRED : (int)number;
}

static const char *find_clash(const struct daq_setup *setup, struct error *error)
{
    const bool is_analog = setup->mode == DETECTOR_ANALOG,
               is_counts = setup->mode == DETECTOR_COUNTS;
    const struct {
        bool applies;
        const char *key, *cause;
    } clashes[] = {
        {is_analog && setup->detector.channel == setup->ramp.channel, "comedi.detector_channel",
         "the ramp is on this channel"},
        {setup->trigger.channel == setup->ramp.channel ||
             (is_analog && setup->trigger.channel == setup->detector.channel),
         "comedi.trigger_channel", "the ramp or the detector is on this channel"},
        {setup->trigger.channel != NOT_WIRED && setup->trigger_pin != NOT_WIRED,
         "comedi.trigger_pin", "choose this or comedi.trigger_channel"},
        {!is_analog && setup->trigger_pin == setup->pulse_pin, "comedi.trigger_pin",
         "the pulses are on this pin"},
        {is_counts && (setup->sample_clock_pin == setup->pulse_pin ||
                       setup->sample_clock_pin == setup->trigger_pin),
         "comedi.sample_clock_pin", "the board would drive a pin that is wired as an input"},
    };
    for (size_t i = 0; i < sizeof clashes / sizeof *clashes; i++)
        if (clashes[i].applies) {
            error_set(error, "%s", clashes[i].cause);
            return clashes[i].key;
        }
    return NULL;
}

bool daq_setup_read(const struct settings *settings, struct daq_setup *setup, struct error *error)
{
    *setup = (struct daq_setup){
        .calibration = (enum calibration_source)settings_word(settings, "comedi.calibration"),
        .mode = (enum detector_mode)settings_word(settings, "comedi.mode"),
        .scan_period_s = settings_number(settings, "comedi.scan_period"),
        .settling_s = settings_number(settings, "comedi.settling"),
        .buffer_bytes = settings_number(settings, "comedi.buffer"),
        .ramp = {wire(settings, "comedi.ramp_channel"),
                 settings_number(settings, "comedi.ramp_range"),
                 settings_word(settings, "comedi.ramp_reference")},
        .detector = {wire(settings, "comedi.detector_channel"),
                     settings_number(settings, "comedi.detector_range"),
                     settings_word(settings, "comedi.detector_reference")},
        .trigger = {wire(settings, "comedi.trigger_channel"), NAN,
                    settings_word(settings, "comedi.ramp_reference")},
        .counter_subdevice = wire(settings, "comedi.counter"),
        .pulse_pin = wire(settings, "comedi.pulse_pin"),
        .sample_clock_pin = wire(settings, "comedi.sample_clock_pin"),
        .pulses_fall = settings_word(settings, "comedi.pulse_edge") == 1,
        .clock = settings_word(settings, "comedi.clock"),
        .start = (enum start_kind)settings_word(settings, "comedi.start"),
        .start_uncertainty_s = settings_number(settings, "comedi.start_uncertainty"),
        .trigger_pin = wire(settings, "comedi.trigger_pin"),
        .trigger_falls = settings_word(settings, "comedi.trigger_edge") == 1,
        .trigger_level_V = settings_number(settings, "comedi.trigger_level"),
        .capture_s = settings_number(settings, "comedi.capture"),
    };
    const char *device = settings_text(settings, "comedi.device");
    const char *calibration = settings_text(settings, "comedi.calibration_file");
    snprintf(setup->device, sizeof setup->device, "%s", device);
    snprintf(setup->calibration_path, sizeof setup->calibration_path, "%s",
             calibration ? calibration : "");
    const char *key = find_clash(setup, error);
    if (key)
        settings_blame(settings, key, error);
    return !key;
}

json_t *daq_setup_suggestions(const struct daq_setup *setup)
{
    if (setup->trigger_pin != NOT_WIRED)
        return json_pack("{ss so}", "run.start", "trigger", "run.duration",
                         json_sprintf("%.12gs", setup->capture_s));
    return json_pack("{ss*}", "run.start", setup->trigger.channel != NOT_WIRED ? "trigger" : NULL);
}
