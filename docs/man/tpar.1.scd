tpar(1)

# NAME

tpar - measure the parallel temperature of a nonneutral plasma

# SYNOPSIS

*tpar* _command_ [_option_]... [_operand_]...

# DESCRIPTION

*tpar* fits the particles that escape a Penning-Malmberg trap as its barrier is lowered: with the
plasma in its electrodes, given *--electrodes*, *--particles* and *--rms-radius* or *--radial-profile*,
and otherwise with Beck's model. It works on files, on the run log of *tpard*(1), and with a running daemon.

*tpar* _command_ *--help* gives a command's options, an example and its exit codes. Quantities take
units, as in 1cm, 50ns or 1e8/cm3. *--json* prints one object a line; progress and messages go to
standard error.

# COMMANDS

*fit*, *import*
	Fit escape lists, bins, photon times or digitiser traces; put them in a run log. Both give
	the same result, and so does *refit*. They use every core, unless *--jobs* says otherwise.
	A column is chosen by name or position; where names are numbers, write name:2 or position:2.

*calibrate*
	Measure a detector's efficiency, dark rate, dead time, counts per particle, response time and
	saturation from about 20 warm shots, as files or with *--db* as stored runs; and its lag, if they
	have two ramp speeds. It says what the shots cannot fix, and prints settings to paste in.
	*--output* writes those to a file, and *--svg* draws what was fitted. Exits with 3 if the shots give
	no calibration.

*trap*
	Solve a plasma in its electrodes: print its length, density and onset and the error of
	Beck's fit, draw it as SVG, and fill the cache for fits of it. Exits with 3 if it has no solution.

*watch*, *dashboard*
	Show a daemon's live temperature in the terminal, or in a browser. *dashboard --db* browses a log
	with no daemon.

*ctl*, *keygen*
	Send a request to a daemon; make CURVE keys for use beyond loopback.

*runs*, *show*, *export*, *refit*
	List, plot, write out or fit again the runs of a log. *refit --joint* ends with one temperature
	from them all. *import*, *refit* and *prune* work beside a running daemon.

*scan*
	Print, draw (*--svg*) or export (*--csv*) the temperature against a parameter, with a joint fit
	at each value. Exits with 3 if a value has no temperature.

*check*, *merge*, *prune*
	Verify a log; copy in the runs of rescue files or other logs; delete raw data. A command that writes
	to a log of an older format upgrades it, and older versions of *tpar* then refuse it.

*devices*, *wiring*
	List comedi boards and propose settings; show the live signals.

*simulate*, *study*, *bench*
	Write simulated shots, of the ideal plasma or with *--trap* of one in a real trap; measure bias and
	scatter; measure speed.

# SEEING A FIT

*--svg* _file_|_folder_/, *--window-scan*
	For *fit* and *refit*: draw each histogram, fit, window and residuals; give the temperature
	against the window's size.

*--window* _share_, *--counts* _n_, *--window-volts* _width_|_from_:_to_
	The window, as a share of a Debye cylinder, a number of counts, or in volts.

*--unit* K|eV|meV
	The unit of printed, drawn and exported temperatures.

*--parameter* _name_=_value_, *--parameters-from-name* _template_
	For *import*, *refit* and, the first, *ctl next*: what the experiment varied, such as
	cooling_time=10ms; or where a file's name has it, as in 'cool\_{cooling_time:ms}\_\*.csv'.

# THE DETECTOR

Commands that fit take these. Each is also a setting, and *tpard --print-config* explains them all.

*--efficiency* _share_, *--dark-rate* _rate_
	The share of escapes that give a count; background counts per second. An efficiency that is left
	at 1 gives the warning efficiency_assumed.

*--dead-time* _time_, *--paralysable*
	The time after each count in which no other is seen; a particle within it begins it anew.

*--response-time* _time_
	The decay time of the phosphor or amplifier, with which the model is convolved.

*--set* detector.counts_per_particle=_n_, detector.fano_factor=_n_
	Clusters from afterpulses, crosstalk or a phosphor. Unless stated, each shot is searched for them.

*--set* detector.saturation=_n_
	The escapes after which an MCP's gain has halved.

*--set* ramp.delay=_time_, barrier.filter=_time_
	The detector's lag behind the monitor; the time constant between monitor and electrode.

*--set* ramp.hum=auto|pickup|real
	Whether mains hum on the monitor is also on the electrode.

# EXIT STATUS

*0*
	Done.

*1*
	A file, device, log or peer could not be used.

*2*
	The command line or the settings are wrong.

*3*
	The data were read, but gave no temperature.

*4*
	A wait timed out.

# FILES

$XDG_CACHE_HOME/tpar, or ~/.cache/tpar
	The trap model's solved curves. Deleting them costs only time.

# EXAMPLE

```
tpar simulate --temperature 2.66K --output shot.csv
tpar fit --length 1cm --density 1e8/cm3 shot.csv
tpar calibrate --length 1cm --density 1e8/cm3 --output detector.conf warm-*.csv
```

# SEE ALSO

*tpard*(1), and the manual in /usr/share/doc/tpar.
