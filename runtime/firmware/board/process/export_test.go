package process

// MemoryPins lets the tests read the levels of the pins that [Main] uses.
type MemoryPins = memoryPins
