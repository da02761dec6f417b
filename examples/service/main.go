// Service keeps a heater at a share of its power for as long as it runs, as a service that an operator
// can watch. With no board, give it the address that kgen sim prints.
//
//	go run ./examples/service [-listen 127.0.0.1:8080] [-recordings DIR] ADDRESS
package main

import (
	"context"
	"errors"
	"expvar"
	"flag"
	"log"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/kgen-project/kgen/runtime/device/output"
	"github.com/kgen-project/kgen/runtime/mcu"
)

var monitor mcu.Monitor

func main() {
	listen := flag.String("listen", "127.0.0.1:8080", "where to serve /debug/vars")
	recordings := flag.String("recordings", "recordings", "the directory in which to record the link")
	flag.Parse()

	expvar.Publish("machine", expvar.Func(func() any { return monitor.Status() }))
	go func() { log.Print(http.ListenAndServe(*listen, nil)) }()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := serve(ctx, flag.Arg(0), *recordings)
	if stop(); !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func serve(ctx context.Context, address, recordings string) error {
	dial := func(ctx context.Context) (*mcu.Conn, error) {
		return mcu.Dial(ctx, address, mcu.WithRecordingIn(recordings, 100<<20))
	}
	return mcu.Supervise(ctx, dial, heat, mcu.WithMonitor(&monitor))
}

func heat(ctx context.Context, conn *mcu.Conn) error {
	heater, err := output.NewPWM(conn, output.PWMConfig{Pin: "PB4", Watchdog: 3 * time.Second})
	if err != nil {
		return err
	}
	for _, err = conn.Config().Apply(ctx); err == nil; time.Sleep(100 * time.Millisecond) {
		err = heater.Set(ctx, 0.2)
	}
	return errors.Join(err, heater.Off())
}
