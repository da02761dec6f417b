package firmware

// A Reason is why the MCU shuts down. Declare each as a constant: it becomes a static
// string of the dictionary, and the host is sent its number.
type Reason string

func (r Reason) Error() string { return string(r) }

// The core's reasons. Hosts compare the texts, so those that Klipper has are its own.
const (
	ErrEmergencyStop    Reason = "Command request"
	ErrInvalidCommand   Reason = "Invalid command"
	ErrCutShort         Reason = "Command parser error"
	ErrOutOfRange       Reason = "Parameter out of range"
	errResponseTooLong  Reason = "Message encode error"
	errNotShutDown      Reason = "Shutdown cleared when not shutdown"
	errOIDsAllocated    Reason = "oids already allocated"
	errCannotAssignOID  Reason = "Can't assign oid"
	ErrInvalidOID       Reason = "Invalid oid type"
	ErrTooManyObjects   Reason = "No room for another object"
	ErrAlreadyFinalized Reason = "Already finalized"
	ErrMoveQueueFull    Reason = "Move queue overflow"
	ErrTimerTooClose    Reason = "Timer too close"
	ErrTimerInPast      Reason = "Rescheduled timer in the past"
	ErrNotOutput        Reason = "Not an output pin"
	ErrNotInput         Reason = "Not an input pin"
	ErrNotAnalog        Reason = "Not a valid ADC pin"

	// ErrHandlerFailed stands for an error that is no Reason, and for a panic.
	ErrHandlerFailed Reason = "Handler failed"
)
