/* A Modbus server on libmodbus. It prints its TCP port, or serves RTU on standard input. */
#include <arpa/inet.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>

int main(int count, char **arguments) {
    modbus_mapping_t *memory = modbus_mapping_new(1, 0, 4, 1);
    memory->tab_registers[0] = 0x4020; /* 2.5 as a float32 */
    memory->tab_input_registers[0] = (uint16_t)-123;
    modbus_t *link;
    if (count > 1 && strcmp(arguments[1], "modbus-rtu") == 0) {
        link = modbus_new_rtu("unused", 9600, 'N', 8, 1);
        modbus_set_slave(link, 1);
        modbus_set_socket(link, 0);
    } else {
        link = modbus_new_tcp("127.0.0.1", 0);
        int listener = modbus_tcp_listen(link, 1);
        struct sockaddr_in address;
        socklen_t size = sizeof address;
        getsockname(listener, (struct sockaddr *)&address, &size);
        printf("%d\n", ntohs(address.sin_port));
        fflush(stdout);
        modbus_tcp_accept(link, &listener);
    }
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    for (int length; (length = modbus_receive(link, request)) >= 0;) {
        modbus_reply(link, request, length, memory);
        /* Lets the client see what was written, by another route than its own read-back. */
        memory->tab_registers[3] = memory->tab_registers[2] * memory->tab_bits[0];
    }
    return 0;
}
