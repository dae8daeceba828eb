<?xml version='1.0'?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<!-- 256 nodes of 16 cores. 16 leaf switches of 16 nodes each have two links to each of 8 spines: full bisection. -->
<platform version="4.1">
  <cluster id="fat-tree" prefix="n" suffix="" radical="0-255" core="16" speed="10Gf"
           bw="100Gbps" lat="1us" loopback_bw="200Gbps" loopback_lat="0.2us"
           topology="FAT_TREE" topo_parameters="2;16,16;1,8;1,2"/>
</platform>
