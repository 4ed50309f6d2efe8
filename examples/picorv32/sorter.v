// picorv32 running a program: draw eight numbers with xorshift32, sort them in RAM, print them, and repeat.
// The core is picorv32.v from the pythondata-cpu-picorv32 package (Claire Xenia Wolf, ISC licence).
// Addresses: ROM from 0x000, RAM from 0x100, the printer at 0x200.
module sorter (
    input clk, resetn,
    output reg [31:0] printed = 0,
    output reg strobe = 0,
    output trap);
  wire valid;
  wire [31:0] address, written;
  wire [3:0] write;
  reg [31:0] rom;
  reg [31:0] ram [0:7];
  wire store = resetn && valid && write != 0;

  picorv32 cpu (
      .clk(clk), .resetn(resetn), .trap(trap),
      .mem_valid(valid), .mem_ready(valid), .mem_addr(address), .mem_wdata(written), .mem_wstrb(write),
      .mem_rdata(address[8] ? ram[address[4:2]] : rom),
      .pcpi_wr(1'b0), .pcpi_rd(32'b0), .pcpi_wait(1'b0), .pcpi_ready(1'b0), .irq(32'b0));

  always @(posedge clk) begin
    if (store && address[8]) ram[address[4:2]] <= written;
    if (store && address[9]) printed <= written;
    strobe <= store && address[9];
  end

  always @*
    case (address[6:2])
       0: rom = 32'h12345437;  // start: lui  s0, 0x12345
       1: rom = 32'h67840413;  //        addi s0, s0, 0x678
       2: rom = 32'h10000493;  //        addi s1, zero, 0x100
       3: rom = 32'h12000913;  //        addi s2, zero, 0x120
       4: rom = 32'h00048293;  // round: addi t0, s1, 0
       5: rom = 32'h00d41313;  // fill:  slli t1, s0, 13
       6: rom = 32'h00644433;  //        xor  s0, s0, t1
       7: rom = 32'h01145313;  //        srli t1, s0, 17
       8: rom = 32'h00644433;  //        xor  s0, s0, t1
       9: rom = 32'h00541313;  //        slli t1, s0, 5
      10: rom = 32'h00644433;  //        xor  s0, s0, t1
      11: rom = 32'h0082a023;  //        sw   s0, 0(t0)
      12: rom = 32'h00428293;  //        addi t0, t0, 4
      13: rom = 32'hff2290e3;  //        bne  t0, s2, fill
      14: rom = 32'h00448513;  //        addi a0, s1, 4
      15: rom = 32'h00052583;  // outer: lw   a1, 0(a0)
      16: rom = 32'h00050613;  //        addi a2, a0, 0
      17: rom = 32'hffc62683;  // inner: lw   a3, -4(a2)
      18: rom = 32'h00d5f863;  //        bgeu a1, a3, place
      19: rom = 32'h00d62023;  //        sw   a3, 0(a2)
      20: rom = 32'hffc60613;  //        addi a2, a2, -4
      21: rom = 32'hfe9618e3;  //        bne  a2, s1, inner
      22: rom = 32'h00b62023;  // place: sw   a1, 0(a2)
      23: rom = 32'h00450513;  //        addi a0, a0, 4
      24: rom = 32'hfd251ee3;  //        bne  a0, s2, outer
      25: rom = 32'h00048293;  //        addi t0, s1, 0
      26: rom = 32'h0002a303;  // print: lw   t1, 0(t0)
      27: rom = 32'h20602023;  //        sw   t1, 0x200(zero)
      28: rom = 32'h00428293;  //        addi t0, t0, 4
      29: rom = 32'hff229ae3;  //        bne  t0, s2, print
      30: rom = 32'hf99ff06f;  //        jal  zero, round
      default: rom = 32'h00100073;  // ebreak
    endcase
endmodule
