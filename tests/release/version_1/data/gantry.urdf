<robot name="gantry">
  <link name="base"/>
  <link name="beam"/>
  <link name="head"><collision><geometry><sphere radius="0.1"/></geometry></collision></link>
  <joint name="x" type="prismatic">
    <parent link="base"/><child link="beam"/><axis xyz="1 0 0"/>
    <limit lower="0" upper="5" velocity="1" effort="1"/>
  </joint>
  <joint name="y" type="prismatic">
    <parent link="beam"/><child link="head"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="5" velocity="1" effort="1"/>
  </joint>
</robot>
