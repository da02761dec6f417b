package main

import "github.com/spf13/cobra"

// newJSONHelp returns the page that "kgen help json" prints. Scripts rely on these keys.
func newJSONHelp() *cobra.Command {
	return &cobra.Command{
		Use:   "json",
		Short: "The keys of --format json",
		Long: `kgen describe prints one object:

  version, application, build_versions, license, mcu
                 text, which is empty if the firmware does not say
  clock_freq     in Hz
  constants      names and values, which are always strings
  messages       each with kind, id, name, format, go_type, go_method, for a query
                 go_query, and params, each with name, type and perhaps enumeration
  enumerations   each with name and ranges: first, last, count, and the value of the first

The catalog and --config add these keys, where they have something to say:

  constant_docs, object_docs   the words for each constant and kind of object, by name
  doc            the words of a message, a parameter or an enumeration
  response       the response that answers a command
  creates        the kind of object that a command makes
  acts_at        the parameter with the clock at which a command acts
  in_shutdown    true if a command runs in a shutdown
  move_queue     true if it takes a place in the move queue
  meaning        of a parameter: bool, object, instant, span, span_or_number, values,
                 flags, scaled or text
  object         the kind of object that a parameter names
  unit, scale    its unit, and what one count on the wire is worth in it
  values         its named values or bits, each with name, value and doc

kgen decode prints an object on each line. For a capture, its kind is one of these:

  command, response, output   with the offset and seq of its block, name and params
  block                       with offset, seq, length and retransmit
  damage                      with offset, length and reason

In params an integer is a number, a buffer is a string of hex, and an enumerated
value is its name or "?N". An output line's name is its format, and its parameters
are arg0 and on.

kgen scan prints {"devices": [...]}, and leaves out a key that does not apply:

  address        the address to use
  application    Klipper, Kalico, Katapult, or what the dictionary says
  serial         path, and usb with vendor_id and product_id in hex, manufacturer,
                 product and serial_number
  can            interface, uuid, and node_id if the node has one
  firmware       mcu and version, with --identify
  error          why --identify failed for this device

The manual has the keys of a timeline under "Seeing a link", and those of diff and
check under "Compatibility in CI".`,
	}
}
