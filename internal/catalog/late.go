package catalog

import (
	"slices"
	"strings"
)

// WatchdogParam is the parameter with which an output is configured to shut the MCU down, unless it is
// updated within so many ticks.
const WatchdogParam = "max_duration"

// IsWatchdog reports whether firmware gives this reason for a shutdown when an output's [WatchdogParam]
// has run out, or would before its next update. Letter case differs between firmwares.
func IsWatchdog(reason string) bool {
	reason = strings.ToLower(reason)
	return strings.HasPrefix(reason, "missed scheduling of next") || strings.HasSuffix(reason, "will exceed "+WatchdogParam)
}

// IsLateCommand reports whether firmware may give this reason for a shutdown because a command arrived
// after the clock that it names.
func IsLateCommand(reason string) bool {
	return slices.Contains([]string{
		"timer too close", "rescheduled timer in the past", "stepper too far in past", "no next step",
	}, strings.ToLower(reason))
}
