# Sensors whose samples come in bulk. The host writes each chip's registers itself, and the MCU only collects samples.
objects:
  adxl345: An ADXL345 accelerometer.
  lis2dw: A LIS2DW or LIS3DH accelerometer.
  mpu9250: An accelerometer of the MPU-6050 and MPU-9250 family.
  icm20948: An ICM-20948 accelerometer.
  bmi160: A BMI160 accelerometer.
  spi_angle: A magnetic angle sensor on SPI.
  ldc1612: An LDC1612, which measures the frequency of an eddy current probe's coil.
  hx71x: An HX711 or HX717 ADC for a load cell.
  ads1220: An ADS1220 ADC for a load cell.
  ads131m0x: An ADS131M02 or ADS131M04 ADC for load cells.

messages:
  sensor_bulk_data:
    doc: Delivers samples of a sensor. The command that started the sensor, such as query_adxl345, tells their layout.
    params:
      oid: &any {object: any, doc: The sensor.}
      sequence: &sequence The number of this message since the start, modulo 65536. A gap shows that messages were lost.
      data: &samples Whole samples, oldest first.
  sensor_bulk_status:
    doc: Reports how many samples a sensor had taken at a known clock, from which the host works out each sample's time.
    params:
      oid: *any
      clock: &asked {type: timestamp, doc: The clock just before the chip was asked.}
      query_ticks: &asking {type: span, doc: How long it took to ask the chip.}
      next_sequence: &next The number that the next message of samples will have.
      buffered: {doc: The samples that wait in the MCU and in the chip., unit: bytes}
      possible_overflows: &overflows How often samples may have been lost in the chip since the start, modulo 65536.

  config_adxl345:
    doc: Sets up an ADXL345 accelerometer.
    creates: adxl345
    params:
      spi_oid: &spi {object: spi, doc: The chip's SPI device.}
  query_adxl345:
    - doc: Starts to collect an ADXL345's samples, or stops. First write 0x90 to its register FIFO_CTL. A sample has 5
        bytes, for three signed numbers of 13 bits. Bytes 0 to 2 are the low 8 bits of x, y and z. The low 5 bits of
        bytes 3 and 4 are the rest of x and y. Bits 5 to 7 of byte 3, and then bits 5 and 6 of byte 4, are the rest of
        z. Bit 7 of byte 4 marks a sample that could not be read. At full resolution and 3.3 V, a g is 265 on x and y, and
        256 on z.
      params:
        oid: &adxl345 {object: adxl345, doc: The sensor.}
        rest_ticks: &fifo_rest
          type: span
          doc: The pause after the chip's FIFO has been emptied, such as the time of 4 samples. 0 stops collecting.
    - &started_by_mcu
      params:
        clock: {type: instant, doc: The clock at which the MCU tells the chip to start measuring.}
  query_adxl345_status:
    doc: Asks how many samples an ADXL345 has taken. No answer comes if the chip's own makes no sense.
    params: {oid: *adxl345}
  adxl345_data:
    doc: Delivers samples of an ADXL345, laid out as query_adxl345 tells. Later firmware sends sensor_bulk_data.
    params: {oid: *adxl345, sequence: *sequence, data: *samples}
  adxl345_status:
    doc: Reports how many samples an ADXL345 had taken at a known clock. It also comes when collecting stops.
    params:
      oid: *adxl345
      clock: *asked
      query_ticks: *asking
      next_sequence: *next
      buffered: &in_mcu {doc: The samples that wait in the MCU., unit: bytes}
      fifo: The chip's register FIFO_STATUS, whose low 7 bits count the samples that wait in the chip.
      limit_count: *overflows

  config_lis2dw:
    - {doc: Sets up a LIS2DW or LIS3DH accelerometer., creates: lis2dw}
    - params: {spi_oid: *spi}
    - params:
        bus_oid: &bus {object: any, doc: The chip's SPI or I2C device.}
        bus_oid_type: &bus_type Which of the two bus_oid is. The MCU shuts down if that is wrong.
        lis_chip_type: The model of the chip.
  query_lis2dw:
    - doc: Starts to collect a LIS2DW's or LIS3DH's samples, or stops. A sample has 6 bytes, for x, y and z as signed
        numbers of 16 bits with the low byte first.
      params:
        oid: &lis2dw {object: lis2dw, doc: The sensor.}
        rest_ticks: *fifo_rest
    - *started_by_mcu
  query_lis2dw_status:
    doc: Asks how many samples a LIS2DW or LIS3DH has taken.
    params: {oid: *lis2dw}
  lis2dw_data:
    doc: Delivers samples of a LIS2DW, laid out as query_lis2dw tells. Later firmware sends sensor_bulk_data.
    params: {oid: *lis2dw, sequence: *sequence, data: *samples}
  lis2dw_status:
    doc: Reports how many samples a LIS2DW had taken at a known clock. It also comes when collecting stops.
    params:
      oid: *lis2dw
      clock: *asked
      query_ticks: *asking
      next_sequence: *next
      buffered: *in_mcu
      fifo: &in_chip How many samples wait in the chip.
      limit_count: *overflows

  config_mpu9250:
    doc: Sets up an accelerometer of the MPU-6050 and MPU-9250 family.
    creates: mpu9250
    params:
      i2c_oid: &i2c {object: i2c, doc: The chip's I2C device.}
  query_mpu9250:
    - doc: Starts to collect an MPU-9250's samples, or stops. A sample has 6 bytes, for x, y and z as signed numbers of
        16 bits with the high byte first. A failure on the bus shuts the MCU down.
      params:
        oid: &mpu9250 {object: mpu9250, doc: The sensor.}
        rest_ticks: *fifo_rest
    - *started_by_mcu
  query_mpu9250_status:
    doc: Asks how many samples an MPU-9250 has taken.
    params: {oid: *mpu9250}
  mpu9250_data:
    doc: Delivers samples of an MPU-9250, laid out as query_mpu9250 tells. Later firmware sends sensor_bulk_data.
    params: {oid: *mpu9250, sequence: *sequence, data: *samples}
  mpu9250_status:
    doc: Reports how many samples an MPU-9250 had taken at a known clock. It also comes when collecting stops.
    params:
      oid: *mpu9250
      clock: *asked
      query_ticks: *asking
      next_sequence: *next
      buffered: *in_mcu
      fifo: *in_chip
      limit_count: *overflows

  config_icm20948:
    doc: Sets up an ICM-20948 accelerometer.
    creates: icm20948
    params: {i2c_oid: *i2c}
  query_icm20948:
    doc: Starts to collect an ICM-20948's samples, or stops. A sample has 6 bytes, for x, y and z as signed numbers of
      16 bits with the high byte first. A failure on the bus shuts the MCU down.
    params:
      oid: &icm20948 {object: icm20948, doc: The sensor.}
      rest_ticks: *fifo_rest
  query_icm20948_status:
    doc: Asks how many samples an ICM-20948 has taken.
    params: {oid: *icm20948}

  config_bmi160:
    doc: Sets up a BMI160 accelerometer.
    creates: bmi160
    params: {bus_oid: *bus, bus_oid_type: *bus_type}
  query_bmi160:
    doc: Starts to collect a BMI160's samples, or stops. A sample has 6 bytes, for x, y and z as signed numbers of 16
      bits with the low byte first.
    params:
      oid: &bmi160 {object: bmi160, doc: The sensor.}
      rest_ticks: *fifo_rest
  query_bmi160_status:
    doc: Asks how many samples a BMI160 has taken.
    params: {oid: *bmi160}

  config_spi_angle:
    doc: Sets up a magnetic angle sensor. The MCU shuts down if its SPI device has no select pin.
    creates: spi_angle
    params: {spi_oid: *spi, spi_angle_type: The model of the chip.}
  query_spi_angle:
    doc: Starts to read an angle sensor periodically, or stops. A sample has 3 bytes. The first tells how late it was
      taken, or is a TLE5012B's frame counter. The others are the angle in 65536ths of a turn, low byte first. If the
      first is 255, the second is an error code.
    params:
      oid: &angle {object: spi_angle, doc: The sensor.}
      clock: {type: instant, doc: The clock of the first sample.}
      rest_ticks: {type: span, doc: The time between samples. 0 stops them.}
      time_shift: How many bits a sample's delay in ticks is shifted to the right, so that it fits a byte.
  spi_angle_transfer:
    doc: Exchanges bytes with an angle sensor, and notes when the chip took its reading.
    params: {oid: *angle, data: The bytes to send.}
  spi_angle_transfer_response:
    doc: Returns what an angle sensor sent during spi_angle_transfer.
    params:
      oid: *angle
      clock: {type: timestamp, doc: The clock at which the chip took its reading.}
      response: A byte for each that was sent. It is empty if the transfer took too long for the clock to be trusted.
  spi_angle_data:
    doc: Delivers samples of an angle sensor, laid out as query_spi_angle tells. Later firmware sends sensor_bulk_data.
    params: {oid: *angle, sequence: *sequence, data: *samples}
  spi_angle_end:
    doc: Announces that an angle sensor has stopped, and that all its samples are sent.
    params: {oid: *angle, sequence: "How many messages of samples there were, modulo 65536."}

  config_ldc1612:
    doc: Sets up an LDC1612, which the MCU asks over I2C whether it has a sample.
    creates: ldc1612
    params: {i2c_oid: *i2c}
  config_ldc1612_with_intb:
    doc: Sets up an LDC1612 that signals each sample on a pin, which spares the I2C bus.
    creates: ldc1612
    params:
      i2c_oid: *i2c
      intb_pin: &ready {claims: pin, doc: The pin that the chip pulls low when it has a sample.}
  query_ldc1612:
    doc: Starts to collect an LDC1612's samples, or stops. A sample has 4 bytes, high byte first. Its low 28 bits are
      the coil's frequency as a fraction of the reference, and its top 4 are the chip's error flags. In today's
      Klipper, one that begins with two bytes of 255 could not be read, and ends with an error code.
    params:
      oid: &ldc1612 {object: ldc1612, doc: The sensor.}
      rest_ticks: {type: span, doc: "The time between looks for a sample, such as half that of a sample. 0 stops them."}
  query_status_ldc1612:
    doc: Asks how many samples an LDC1612 has taken.
    params: {oid: *ldc1612}

  config_hx71x:
    doc: Sets up an HX711 or HX717, and leaves it powered down.
    creates: hx71x
    params:
      gain_channel: How many clock pulses follow a sample's 24, which chooses the chip's input and gain. The MCU shuts
        down unless it is from 1 to 4.
      dout_pin: {claims: pin, doc: The pin for data from the chip.}
      sclk_pin: {claims: pin, doc: The pin for the clock.}
  query_hx71x:
    doc: Wakes an HX711 or HX717 and starts to collect its samples, or stops and powers it down. A sample is a signed
      number of 32 bits, low byte first. After a failed read, every sample is 0x80000000 or 0x40000000 until the next
      start.
    params:
      oid: &hx71x {object: hx71x, doc: The sensor.}
      rest_ticks: &adc_rest
        type: span
        doc: The time between looks for a sample. Give a tenth of a sample's time, since the MCU waits 8 times as long
          after each that it finds. 0 stops collecting.
  query_hx71x_status:
    doc: Asks how many samples an HX711 or HX717 has taken.
    params: {oid: *hx71x}

  config_ads1220:
    doc: Sets up an ADS1220.
    creates: ads1220
    params: {spi_oid: *spi, data_ready_pin: *ready}
  query_ads1220:
    doc: Starts to collect an ADS1220's samples, or stops. A sample is a signed number of 32 bits, low byte first.
    params:
      oid: &ads1220 {object: ads1220, doc: The sensor.}
      rest_ticks: *adc_rest
  query_ads1220_status:
    doc: Asks how many samples an ADS1220 has taken.
    params: {oid: *ads1220}

  config_ads131m0x:
    - doc: Sets up an ADS131M02 or ADS131M04. The MCU shuts down if the channels do not fit the chip.
      creates: ads131m0x
      params: {spi_oid: *spi, data_ready_pin: *ready}
    - params:
        channel: The channel to read, from 0.
        num_channels: How many channels the chip has, from 2 to 4.
    - params:
        sensor_channel_count: How many channels the chip has.
        channel_mask: A bit for each channel to read. A sample has a number for each of them, lowest first.
  query_ads131m0x:
    doc: Starts to collect an ADS131M0x's samples, or stops. A channel's sample is a signed number of 32 bits, low byte
      first. One that does not fit 24 bits marks a bad CRC, or a chip that was reset.
    params:
      oid: &ads131m0x {object: ads131m0x, doc: The sensor.}
      rest_ticks: *adc_rest
  query_ads131m0x_status:
    doc: Asks how many samples an ADS131M0x has taken.
    params: {oid: *ads131m0x}
