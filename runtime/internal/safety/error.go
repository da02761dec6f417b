package safety

import "fmt"

// An Error is one that a device has made, and not the program. A supervisor may start a run
// again that failed only of such errors, since a lost link can cause them.
type Error struct{ cause error }

// Errorf is [fmt.Errorf] for a device that is in use. The result is an [*Error].
func Errorf(format string, args ...any) error { return &Error{fmt.Errorf(format, args...)} }

func (e *Error) Error() string { return e.cause.Error() }
func (e *Error) Unwrap() error { return e.cause }
