package mcu_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/kgen-project/kgen/generated/klipper/v2"
	"github.com/kgen-project/kgen/runtime/mcu"
	"github.com/kgen-project/kgen/runtime/sim"
	"github.com/kgen-project/kgen/runtime/transport"
)

func TestSuperviseDoesNotResetForAProgramThatAddsToItsConfigurationTooLate(t *testing.T) {
	scripted(t, sim.Config{}, func(s *script) {
		err := s.supervise([]runFunc{func(ctx context.Context, conn *mcu.Conn) error {
			s.ok(configureFresh(ctx, conn))
			conn.Config().Add(klipper.ConfigTrsync{OID: trsyncOID(conn.Config().NewOID())})
			_, err := conn.Config().Apply(ctx)
			return err
		}})
		if !errors.As(err, new(*mcu.ConfigMismatchError)) {
			s.Errorf("the result is %v, want a mismatch", err)
		}
	})
}

func TestSuperviseReturnsADialErrorThatNoWaitMends(t *testing.T) {
	taken := filepath.Join(t.TempDir(), "taken")
	scripted(t, sim.Config{}, func(s *script) {
		ctx, cancel := context.WithTimeout(s.ctx, time.Minute)
		defer cancel()
		wantAtOnce := func(want error, dial func(context.Context) (*mcu.Conn, error)) {
			s.Helper()
			if s.is(mcu.Supervise(ctx, dial, succeed, mcu.WithSupervisorLogger(nil)), want); ctx.Err() != nil {
				s.Fatal("Supervise went on dialling")
			}
		}
		for _, address := range []string{"", "sim:", "foo:bar", "serial:", "serial:x?baud=fast", "tcp:x", "unix:", "can:x"} {
			wantAtOnce(transport.ErrAddress, func(ctx context.Context) (*mcu.Conn, error) { return mcu.Dial(ctx, address) })
		}
		s.ok(os.WriteFile(taken, nil, 0o600))
		wantAtOnce(os.ErrExist, func(ctx context.Context) (*mcu.Conn, error) {
			return mcu.Open(ctx, s.sim.Connect(), mcu.WithRecording(taken))
		})
	})
}
