// Package model tests that devices fail safe. Each seed drives outputs and motors from several
// goroutines, through cancellations, stops, shutdowns, clears, outages, stalls and reconnections,
// and then compares what the calls returned with what the simulator's pins did:
//
//	go test ./internal/test/model -timeout 1h -seeds 20000
//	go test ./internal/test/model -v -seed 17    # one seed, with every call
package model
