tpard(1)

# NAME

tpard - live thermometer for nonneutral plasmas

# SYNOPSIS

*tpard* [*--config* _file_] [*--set* _section_._key_=_value_]... [_option_]...

# DESCRIPTION

*tpard* reads photon counts and the barrier's ramp, finds each run, refits the temperature as counts
arrive, publishes it over ZeroMQ, and stores raw data and results in an SQLite log. With no
arguments it runs a simulated experiment.

# OPTIONS

*--config* _file_, *--set* _section_._key_=_value_
	Read settings from an INI file; set one, over the file's.

*--driver* sim|replay|comedi|file
	Where the data comes from. The default is sim.

*--folder* _folder_
	With the driver file, each new file there is a run.

*--parameter* _name_=_value_, *--parameters-from-name* _template_
	What the experiment varied, for *tpar scan*: for every run, or from each file's name.

*--db* _file_
	The run log. The default is tpar.db.

*--publish* _endpoint_, *--control* _endpoint_
	The defaults are tcp://127.0.0.1:5560 and tcp://127.0.0.1:5561.

*--runs* _n_
	Exit after _n_ runs.

*--quiet*
	Do not print each run's result.

*--check*
	Check the settings, and open nothing.

*--print-config*
	Print a settings file that explains every key.

It also takes the options of *tpar fit* that describe files, the plasma, the detector and the fit, such
as *--response-time* and *--paralysable*; see *--help*. *tpar calibrate* measures the detector's settings.

*fit.joint_runs* above 1 needs the model trap or beck, and the method fast, without *fit.four_parameter*.

# SIGNALS

SIGINT and SIGTERM end the open run, finish the log and exit 0. SIGHUP reloads the settings between
runs, and keeps the old ones if the new are wrong.

# EXIT STATUS

*0*
	Done.

*1*
	A device, log or endpoint could not be used, or runs were left unstored.

*2*
	The command line or the settings are wrong.

# FILES

/etc/tpar/tpar.ini
	The settings of tpard.service.

/var/lib/tpar/tpar.db
	Its run log.

/var/cache/tpar
	Its solved curves for the trap model. Outside systemd they are in $XDG_CACHE_HOME/tpar, or
	~/.cache/tpar.

_log_-next
	What a sequencer has said of the coming shot.

rescue-DATE-TIME-_log_
	The runs that came while the log was lost. *tpar merge* puts them into it.

\.tally-_log_
	The last run number that was given out.

# EXAMPLE

```
tpard --set sim.temperature=2.66K --db runs.db --runs 10
tpard --set sim.trap=yes
```

# SEE ALSO

*tpar*(1), and the manual in /usr/share/doc/tpar.
