package budget

import (
	"math"
	"time"
)

const (
	// BlockSamples is the most bytes of samples that firmware puts in a message. It takes only whole ones.
	BlockSamples = 51
	// StatusInterval is how often a stream asks for a status, once it knows its times.
	StatusInterval = 50 * time.Millisecond
)

// These are the bytes of a message on the line, with its block's own.
const (
	AnalogBytes = 15
	StatusBytes = 26 // with the ack of its request
	dataBytes   = 11 // without the samples
)

// Analog returns what an analog input takes that reports at an interval.
func Analog(interval time.Duration) float64 { return AnalogBytes / interval.Seconds() }

// Stream returns what a bulk sensor takes that has so many samples a second, each of a size.
func Stream(rate float64, size int) float64 { return math.Ceil(statuses() + rate*perSample(size)) }

// StreamRate returns the highest rate for which [Stream] is within room.
func StreamRate(room float64, size int) float64 { return max((room-statuses())/perSample(size), 0) }

func statuses() float64 { return StatusBytes / StatusInterval.Seconds() }

func perSample(size int) float64 { return float64(size) + dataBytes/float64(BlockSamples/size) }
