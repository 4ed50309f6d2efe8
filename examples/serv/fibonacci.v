// SERV running a program: print each Fibonacci number and then a checksum of those so far, which passes through RAM.
// The core is rtl/*.v from the pythondata-cpu-serv package (Olof Kindgren, ISC licence). Its register file is a memory.
// SERV works a bit at a time: the first number comes after about 150 cycles, and each round takes about 630.
// Addresses: ROM from 0x000, RAM from 0x100, the printer at 0x200.
module fibonacci (
    input clk, rst,
    output reg [31:0] printed = 0,
    output reg strobe = 0);
  wire fetch, access, write;
  wire [31:0] pc, address, written;
  reg fetched = 0, accessed = 0;
  reg [31:0] rom;
  reg [31:0] ram [0:1];
  wire store = !rst && access && write && !accessed;

  serv_rf_top cpu (
      .clk(clk), .i_rst(rst), .i_timer_irq(1'b0),
      .o_ibus_adr(pc), .o_ibus_cyc(fetch), .i_ibus_rdt(rom), .i_ibus_ack(fetched),
      .o_dbus_adr(address), .o_dbus_dat(written), .o_dbus_we(write), .o_dbus_cyc(access),
      .i_dbus_rdt(ram[address[2]]), .i_dbus_ack(accessed),
      .i_ext_rd(32'b0), .i_ext_ready(1'b0));

  always @(posedge clk) begin
    fetched <= !rst && fetch && !fetched;
    accessed <= !rst && access && !accessed;
    if (store && address[8]) ram[address[2]] <= written;
    if (store && address[9]) printed <= written;
    strobe <= store && address[9];
  end

  always @*
    case (pc[5:2])
       0: rom = 32'h00000413;  // start: addi s0, zero, 0
       1: rom = 32'h00100493;  //        addi s1, zero, 1
       2: rom = 32'h00000913;  //        addi s2, zero, 0
       3: rom = 32'h20902023;  // next:  sw   s1, 0x200(zero)
       4: rom = 32'h009402b3;  //        add  t0, s0, s1
       5: rom = 32'hfe92e6e3;  //        bltu t0, s1, start
       6: rom = 32'h00048413;  //        addi s0, s1, 0
       7: rom = 32'h00028493;  //        addi s1, t0, 0
       8: rom = 32'h11202023;  //        sw   s2, 0x100(zero)
       9: rom = 32'h10002303;  //        lw   t1, 0x100(zero)
      10: rom = 32'h00131313;  //        slli t1, t1, 1
      11: rom = 32'h00934933;  //        xor  s2, t1, s1
      12: rom = 32'h21202023;  //        sw   s2, 0x200(zero)
      13: rom = 32'hfd9ff06f;  //        jal  zero, next
      default: rom = 32'h00100073;  // ebreak
    endcase
endmodule
