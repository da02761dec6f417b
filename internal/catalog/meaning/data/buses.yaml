# SPI, I2C, the UART of Trinamic's drivers, and SD cards.
objects:
  spi: A chip on an SPI bus.
  spi_shutdown: A message that is sent to an SPI chip when the MCU shuts down.
  i2c: A chip on an I2C bus.
  tmcuart: A serial line to Trinamic stepper drivers.
  sdio: An SD card on an SDIO bus.

named:
  SDIOWait:
    doc: The answer to expect from an SD card.
    values:
      None: {value: 0, doc: Expects no answer.}
      Short: {value: 1, doc: Expects 32 bits.}
      Long: {value: 2, doc: Expects 128 bits.}

messages:
  config_spi:
    - doc: Sets up a chip on SPI, with its select pin. Then give it a bus, as with spi_set_bus. Set up every chip of a
        bus before talking to one, so that none is selected by accident.
      creates: spi
      params:
        pin: &select {claims: pin, doc: "The chip select pin, which is active during each transfer."}
    - params:
        cs_active_high: {type: bool, doc: Whether a high level selects the chip. Most chips are selected by a low one.}
    - &with_bus
      doc: Sets up a chip on a hardware SPI bus.
      params:
        bus: The number of the bus.
        mode: &mode The SPI mode, from 0 to 3. Bit 1 makes the clock idle high, and bit 0 samples on its second edge.
          More than 3 shuts the MCU down.
        rate: &rate
          doc: The clock rate to aim for, which is rounded to what the hardware can do. That may be above this one, as few
            MCUs go much below 200 kHz.
          unit: Hz
        shutdown_msg: &shutdown_msg The bytes to send to the chip when the MCU shuts down.
  config_spi_without_cs:
    - doc: Sets up a chip on SPI that has no select pin, or whose pin Linux drives. Then give it a bus, as with
        spi_set_bus.
      creates: spi
    - *with_bus
  spi_set_bus:
    doc: Puts an SPI chip on a hardware bus. Until it has a bus, transfers do nothing. A second bus shuts the MCU down.
      So does a SAMD chip's bus whose pins set_sercom_pin has not chosen.
    params:
      oid: &spi {object: spi, doc: The chip.}
      spi_bus: &bus
        claims: bus
        doc: The bus. The constant BUS_PINS_ with its name, if there is one, lists its pins.
      mode: *mode
      rate: *rate
  spi_set_sw_bus:
    doc: Puts an SPI chip on a bus that software drives on any three pins. A second bus shuts the MCU down. The MCU
      runs no other command during a transfer, and its watchdog restarts it if that takes a third of a second.
    params:
      oid: *spi
      miso_pin: &miso {claims: bus_pin, doc: The pin for data from the chip.}
      mosi_pin: &mosi {claims: bus_pin, doc: The pin for data to the chip.}
      sclk_pin: &sclk {claims: bus_pin, doc: The pin for the clock.}
      mode: *mode
      pulse_ticks: {type: span, doc: The least time for one whole period of the clock.}
  spi_set_software_bus:
    doc: Puts an SPI chip on a bus that software drives on any three pins. Later firmware has spi_set_sw_bus instead.
    params:
      oid: *spi
      miso_pin: *miso
      mosi_pin: *mosi
      sclk_pin: *sclk
      mode: *mode
      rate: &ignored_rate {doc: "The clock rate that is wanted, which the firmware ignores.", unit: Hz}
  spi_send:
    doc: Sends bytes to an SPI chip in one selection, and drops what comes back.
    params:
      oid: *spi
      data: &to_send The bytes to send.
  spi_transfer:
    doc: Sends bytes to an SPI chip in one selection, and returns as many.
    params: {oid: *spi, data: *to_send}
  spi_transfer_response:
    doc: Returns what an SPI chip sent during spi_transfer.
    params:
      oid: *spi
      response: &received A byte for each that was sent.
  config_spi_shutdown:
    doc: Stores a message that is sent to an SPI chip whenever the MCU shuts down, such as one that turns its outputs
      off.
    creates: spi_shutdown
    params: {spi_oid: *spi, shutdown_msg: *shutdown_msg}
  send_spi_message:
    doc: Sends bytes on the SPI bus, and returns as many in spi_response.
    params:
      pin: The chip select pin, which is low during the transfer.
      msg: *to_send
  spi_response:
    doc: Returns what an SPI chip sent during send_spi_message.
    params: {response: *received}
  send_spi:
    doc: Sends bytes to one of Linux's SPI devices.
    params:
      bus: The number B of the device /dev/spidevB.D.
      dev: The number D of the device /dev/spidevB.D.
      msg: *to_send
  set_sercom_pin:
    doc: Chooses a pin for one of a SAMD chip's serial units. Send it for each pin before the unit is used as a bus,
      or the MCU shuts down.
    params:
      bus: The serial unit.
      sercom_pin_type: The pin's job. For I2C, tx is the data line and clk the clock.
      pin: {claims: bus_pin, doc: "The pin, which must be one that the unit can use for that job."}

  config_i2c:
    - doc: Sets up a chip on I2C. Give it a bus and an address, as with i2c_set_bus, before any transfer.
      creates: i2c
    - doc: Sets up a chip on a hardware I2C bus.
      params:
        i2c_bus: *bus
        rate: &i2c_rate
          doc: The clock rate, such as 100000 or 400000. Most MCUs have only those two, or only the first, and take it
            for any lower one. An ATSAM shuts down above 400000.
          unit: Hz
        address: &address The chip's 7-bit address.
    - doc: Sets up a chip on a hardware I2C bus.
      params:
        bus: The number of the bus.
        rate: *i2c_rate
        addr: The chip's 7-bit address times 2. An odd number shuts the MCU down.
  i2c_set_bus:
    doc: Puts an I2C chip on a hardware bus, where most MCUs give a transfer 5 ms. The drivers of the AVR, the LPC176x
      and the SAMD do not notice that a chip is missing, which a bus in software on the same pins does. A SAMD chip's bus
      needs set_sercom_pin first.
    params:
      oid: &i2c {object: i2c, doc: The chip.}
      i2c_bus: *bus
      rate: *i2c_rate
      address: *address
  i2c_set_sw_bus:
    doc: Puts an I2C chip on a bus that software drives on any two pins. The MCU runs no other command during a
      transfer, and its watchdog restarts it if that takes a third of a second.
    params:
      oid: *i2c
      scl_pin: *sclk
      sda_pin: &sda {claims: bus_pin, doc: The pin for the data.}
      pulse_ticks: {type: span, doc: The least time for half a period of the clock.}
      address: *address
  i2c_set_software_bus:
    doc: Puts an I2C chip on a bus that software drives on any two pins. Later firmware has i2c_set_sw_bus instead.
    params: {oid: *i2c, scl_pin: *sclk, sda_pin: *sda, rate: *ignored_rate, address: *address}
  i2c_transfer:
    doc: Writes bytes to an I2C chip, and then reads from it. The answer reports a failure, except on some hardware
      buses. If no chip answers there, an AVR or an LPC176x reports success with made-up bytes, an ATSAM shuts down, and a
      SAMD lets a write succeed and hangs in a read.
    params:
      oid: *i2c
      write: The bytes to write, such as a register's address. A read may have none. More than 3 before a read shut
        an ATSAM down.
      read_len: {doc: "How much to read, or 0 only to write. The answer must fit a block.", unit: bytes}
  i2c_response:
    doc: Reports the outcome of i2c_transfer.
    params:
      oid: *i2c
      i2c_bus_status: The way in which the transfer failed, or SUCCESS if the MCU noticed none.
      response: The bytes that were read. After a failure they mean nothing.
  i2c_write:
    doc: Writes bytes to an I2C chip. A failure that the MCU notices shuts the MCU down.
    params: {oid: *i2c, data: *to_send}
  i2c_read:
    doc: Reads bytes from an I2C chip. A failure that the MCU notices shuts the MCU down.
    params:
      oid: *i2c
      reg: The bytes to write first, such as a register's address.
      read_len: {doc: How much to read. The answer must fit a block., unit: bytes}
  i2c_read_response:
    doc: Returns what i2c_read has read.
    params: {oid: *i2c, response: The bytes that were read.}
  i2c_modify_bits:
    doc: Reads a register of an I2C chip, changes some of its bits, and writes it back.
    params:
      oid: *i2c
      reg: The register's address.
      clear_set_bits: The bits to clear and then the bits to set, each as long as the register. An odd length shuts the
        MCU down.

  config_tmcuart:
    doc: Sets up a serial line to Trinamic stepper drivers, which software drives.
    creates: tmcuart
    params:
      rx_pin: {claims: bus_pin, doc: The pin for data from the drivers.}
      pull_up: The resistor of rx_pin. Today's firmware takes a pull-down here for a pull-up.
      tx_pin: {claims: bus_pin, doc: The pin for data to the drivers. For a single wire it is the same as rx_pin.}
      bit_time: {type: span, doc: The time for one bit.}
  tmcuart_send:
    doc: Sends bits to a Trinamic driver, and then receives some. The answer comes when that is over, also if nothing is
      to be received. While the line is busy, the command is dropped with no answer. Let the lines of one MCU take
      turns, since those that talk at once can damage each other's bits.
    params:
      oid: &uart {object: tmcuart, doc: The line.}
      write: The levels of the line, lowest bit first. The host adds each character's start and stop bits. More than 10
        bytes shut the MCU down.
      read: {doc: "How much to receive, start and stop bits included. More than 10 shuts the MCU down.", unit: bytes}
  tmcuart_response:
    doc: Returns what a Trinamic driver answered to tmcuart_send.
    params:
      oid: *uart
      read: The levels of the line from the first start bit on, lowest bit first. It is empty if no driver answered.

  config_sdio:
    doc: Sets up an SD card, with a buffer of 4096 bytes in the MCU. Then give it a bus with sdio_set_bus.
    creates: sdio
    params:
      blocksize: {doc: "The size of the card's blocks, which is usually 512 and at most 4096.", unit: bytes}
  sdio_set_bus:
    doc: Puts an SD card on a bus, whose clock starts at about 400 kHz.
    params:
      oid: &card {object: sdio, doc: The card.}
      sdio_bus: *bus
  sdio_set_speed:
    doc: Sets the clock rate of an SD card's bus.
    params:
      oid: *card
      speed: {doc: "The clock rate to aim for, which is rounded to what the hardware can do.", unit: Hz}
  sdio_send_command:
    doc: Sends an SD card a command that moves no block.
    params:
      oid: *card
      cmd: &cmd The command's number in the SD specification.
      argument: &argument The command's argument, such as the address of a block.
      wait: {named: SDIOWait, doc: The answer to expect.}
  sdio_send_command_response:
    doc: Returns an SD card's answer to sdio_send_command.
    params:
      oid: *card
      error: &error 0 for success, or else the code of the MCU's SDIO driver for what failed.
      response: The card's answer, of up to 16 bytes.
  sdio_read_data:
    doc: Reads a block from an SD card into the MCU's buffer. Fetch it with sdio_read_data_buffer.
    params: &block {oid: *card, cmd: *cmd, argument: *argument}
  sdio_read_data_response:
    doc: Reports the outcome of sdio_read_data.
    params:
      oid: *card
      error: *error
      read: &moved {doc: "The size of the block, or 0 if the transfer did not begin.", unit: bytes}
  sdio_write_data:
    doc: Writes a block from the MCU's buffer to an SD card. First fill the buffer with sdio_write_data_buffer.
    params: *block
  sdio_write_data_response:
    doc: Reports the outcome of sdio_write_data.
    params: {oid: *card, error: *error, write: *moved}
  sdio_read_data_buffer:
    doc: Fetches a piece of the MCU's buffer for an SD card.
    params:
      oid: *card
      offset: &offset {doc: Where the piece starts in the buffer., unit: bytes}
      len: {doc: The length of the piece. The answer must fit a block., unit: bytes}
  sdio_read_data_buffer_response:
    doc: Returns a piece of the MCU's buffer for an SD card.
    params:
      oid: *card
      data: The piece, which is empty if it would reach past the buffer's end.
  sdio_write_data_buffer:
    doc: Fills a piece of the MCU's buffer for an SD card. A piece that would reach past the buffer's end is ignored.
    params: {oid: *card, offset: *offset, data: The bytes to store.}
